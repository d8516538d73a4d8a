import { beforeAll } from 'vitest';
import { type Contract, type ExpectedSpan, libraryContract } from './support/contract';
import { affected, returned, withText } from './support/database-spans';
import { startPostgres } from './support/postgres';

let config: object;
beforeAll(async () => {
  config = await startPostgres();
});

const SELECT: ExpectedSpan[] = [
  [
    'client SELECT users',
    { ...withText('select "id" from "users" where "users"."name" in (?)'), ...returned(3) },
  ],
];
const TRANSACTION: ExpectedSpan[] = [
  'client BEGIN',
  'client COMMIT',
  ['client UPDATE users', affected(3)],
];

libraryContract((versions): Contract => {
  // Drizzle needs version 8 of pg, which only the current libraries have.
  const hasPg = versions === 'current';
  return {
    app: 'drizzle',
    libraries: ['pg', 'postgres'],
    imports: {
      orm: 'drizzle-orm',
      core: 'drizzle-orm/pg-core',
      postgres: 'postgres',
      overPostgres: 'drizzle-orm/postgres-js',
      ...(hasPg && { overPg: 'drizzle-orm/node-postgres' }),
    },
    external: ['pg-native'],
    config: () => config,
    expected: {
      'select with postgres': SELECT,
      'a transaction with postgres': TRANSACTION,
      ...(hasPg && { 'select with pg': SELECT, 'a transaction with pg': TRANSACTION }),
    },
  };
});
