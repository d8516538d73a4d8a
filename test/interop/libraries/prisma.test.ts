import { copyFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll } from 'vitest';
import { type Contract, libraryContract } from './support/contract';
import { affected, expectOneWait, failedWith, returned } from './support/database-spans';
import { startPostgres } from './support/postgres';
import { generatePrismaClient } from './support/prisma-client';

let config: object;
beforeAll(async () => {
  config = await startPostgres();
});

const SELECT = 'client SELECT public.users';
const UPDATE = 'client UPDATE public.users';

libraryContract((versions): Contract => {
  let generated: Promise<string> | undefined;
  return {
    app: 'prisma',
    libraries: ['prisma', 'pg'],
    imports: { adapter: '@prisma/adapter-pg', generated: '#generated' },
    external: ['pg-native'],
    env: { CHECKPOINT_DISABLE: '1' },
    async config(project) {
      generated ??= generatePrismaClient(versions);
      const builds = { import: './client.mjs', require: './client.cjs' };
      for (const file of Object.values(builds))
        copyFileSync(join(await generated, file), join(project, file));
      writeFileSync(
        join(project, 'package.json'),
        JSON.stringify({ imports: { '#generated': builds } }),
      );
      return config;
    },
    // Prisma would merge the calls of several requests into one query.
    serial: ['merged calls'],
    expected: {
      findMany: [[SELECT, returned(2)]],
      'merged calls': [[SELECT, returned(2)]],
      'a list as a transaction': ['client BEGIN', 'client COMMIT', SELECT, UPDATE],
      'an interactive transaction': ['client BEGIN', 'client COMMIT', [UPDATE, affected(3)]],
      'a full pool': ['acquire connection', SELECT, SELECT],
      'a mistake': [['client SELECT missing !', failedWith('42P01')]],
    },
    check: (rowsOf) => expectOneWait(rowsOf('a full pool')),
  };
});
