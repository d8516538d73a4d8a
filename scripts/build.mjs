import { createHash } from 'node:crypto';
import {
  chmodSync,
  copyFileSync,
  existsSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { bundleClient } from './bundle-client.mjs';
import { ROOT, run } from './run.mjs';

const TSC = 'node_modules/typescript/bin/tsc';
const PURE_PARTS = ['proto', 'query-language', 'analysis'];
const SERVER_PARTS = ['service', 'queue', 'store', 'collector', 'agent', 'query-ui', 'cli'];
const PARTS = [...PURE_PARTS, 'client', ...SERVER_PARTS];
const TEST_SUPPORT = [
  'test/support',
  'test/browser',
  'test/interop/support',
  'test/interop/libraries/support',
];

export const TARGETS = {
  server: {
    name: 'the server',
    sources: PARTS,
    except: join('query-ui', 'web'),
    outputs: PARTS.map((part) => `dist/${part}`),
    command: [TSC],
    finish() {
      chmodSync(join(ROOT, 'dist/cli/main.js'), 0o755);
      bundleClient(join(ROOT, 'dist/client'));
    },
  },
  web: {
    name: 'the web app',
    sources: ['query-ui', ...PURE_PARTS],
    outputs: ['dist/web'],
    command: ['node_modules/vite/bin/vite.js', 'build', 'query-ui/web', '--logLevel', 'warn'],
  },
  client: {
    name: 'the client package',
    sources: ['client', 'proto'],
    outputs: ['client/dist'],
    command: [TSC, '--project', 'client'],
    finish() {
      copyFileSync(join(ROOT, 'LICENSE'), join(ROOT, 'client/LICENSE'));
      bundleClient(join(ROOT, 'client/dist/client'));
    },
  },
  bench: {
    name: 'the benchmarks',
    sources: ['bench', ...PURE_PARTS, 'service', 'store', ...TEST_SUPPORT],
    outputs: ['bench/dist'],
    command: [TSC, '--project', 'bench'],
  },
};

/** Builds a target, unless its output was built from these very sources. */
export function build({ name, sources, except, outputs, command, finish }) {
  const hash = createHash('sha256');
  for (const source of [...sources, 'scripts', 'tsconfig.json', 'package-lock.json']) {
    for (const file of filesIn(source, except)) {
      hash.update(file).update(readFileSync(join(ROOT, file)));
    }
  }
  const digest = hash.digest('hex');
  const stamp = join(ROOT, outputs[0], '.built-from');
  if (existsSync(stamp) && readFileSync(stamp, 'utf8') === digest) return;

  for (const output of outputs) rmSync(join(ROOT, output), { recursive: true, force: true });
  run(`Building ${name}`, process.execPath, command);
  finish?.();
  writeFileSync(stamp, digest);
}

function filesIn(path, except) {
  if (
    path === except ||
    /(^|[\\/])(dist|node_modules|LICENSE)$|\.(test\.tsx?|tgz|md)$/.test(path)
  ) {
    return [];
  }
  if (!statSync(join(ROOT, path)).isDirectory()) return [path];
  return readdirSync(join(ROOT, path))
    .sort()
    .flatMap((entry) => filesIn(join(path, entry), except));
}
