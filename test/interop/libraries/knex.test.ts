import { beforeAll } from 'vitest';
import { type Contract, libraryContract } from './support/contract';
import {
  affected,
  expectNoWait,
  expectOneWait,
  failedWith,
  ON_LOOPBACK,
  returned,
  withText,
} from './support/database-spans';
import { startMariadb } from './support/mariadb';

let config: object;
beforeAll(async () => {
  config = await startMariadb();
});

const SELECT = 'client SELECT users';

libraryContract(
  (): Contract => ({
    app: 'knex',
    libraries: ['knex', 'mysql2'],
    imports: { imported: 'knex' },
    external: [
      'better-sqlite3',
      'mariadb',
      'mysql',
      'oracledb',
      'pg',
      'pg-query-stream',
      'sqlite3',
      'tedious',
    ],
    config: () => config,
    expected: {
      select: [
        [
          SELECT,
          {
            ...withText('select `id` from `users` where `name` = ? and `id` in (?)'),
            ...returned(2),
          },
        ],
      ],
      transaction: ['client BEGIN', 'client COMMIT', ['client UPDATE users', affected(3)]],
      'a mistake': [['client SELECT missing !', failedWith('1146')]],
      'a new pool': ['acquire connection', SELECT],
      'a full pool': [['acquire connection', ON_LOOPBACK], SELECT, SELECT],
      'a timeout in the pool': [['acquire connection !', { 'error.type': 'KnexTimeoutError' }]],
    },
    check(rowsOf) {
      expectNoWait(rowsOf('select'));
      expectOneWait(rowsOf('a full pool'));
    },
  }),
);
