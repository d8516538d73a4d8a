import { execFile } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { build } from 'esbuild';
import { withoutSettings } from '../../../support/spanline';
import { libraryProject, nodePath, type Versions } from './project';

const SCHEMA = `
generator client {
  provider   = "prisma-client"
  output     = "generated"
  engineType = "client"
}
datasource db {
  provider = "postgresql"
  URL
}
model User {
  id   Int    @id
  name String
  @@map("users")
}
`;

/** Generates a client that needs no native engine. It is `client.cjs` and `client.mjs` in the folder. */
export async function generatePrismaClient(versions: Versions): Promise<string> {
  const cwd = libraryProject(versions);
  const url = versions === 'previous' ? 'url = "postgresql://127.0.0.1"' : '';
  writeFileSync(join(cwd, 'schema.prisma'), SCHEMA.replace('URL', url));
  const engine = join(cwd, 'unused-engine');
  writeFileSync(engine, '', { mode: 0o755 });
  const words = ['node_modules/prisma/build/index.js', 'generate', '--no-hints'];
  await promisify(execFile)(nodePath(22), words, {
    cwd,
    env: {
      ...withoutSettings(process.env),
      CHECKPOINT_DISABLE: '1',
      // The command downloads each engine that it is not given, though it runs none of them.
      PRISMA_SCHEMA_ENGINE_BINARY: engine,
      PRISMA_QUERY_ENGINE_LIBRARY: engine,
      PRISMA_QUERY_ENGINE_BINARY: engine,
    },
  });
  for (const [format, name] of [
    ['cjs', 'client.cjs'],
    ['esm', 'client.mjs'],
  ] as const) {
    await build({
      entryPoints: [join(cwd, 'generated/client.ts')],
      outfile: join(cwd, name),
      format,
      bundle: true,
      packages: 'external',
      platform: 'node',
      // It looks for native engines beside itself.
      define: { 'import.meta.url': '"file:///client.js"' },
    });
  }
  return cwd;
}
