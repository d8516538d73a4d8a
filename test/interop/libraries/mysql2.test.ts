import { beforeAll } from 'vitest';
import { freePort } from '../support/free-port';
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
  config = { ...(await startMariadb()), closedPort: await freePort() };
});

const SELECT = 'client SELECT users';

libraryContract(
  (): Contract => ({
    app: 'mysql2',
    libraries: ['mysql2'],
    imports: { mysql2: 'mysql2', promises: 'mysql2/promise' },
    config: () => config,
    expected: {
      query: [
        [
          SELECT,
          {
            'db.system.name': 'mysql',
            'db.namespace': 'shop',
            ...withText('SELECT id FROM users WHERE name IN (?) AND name <> ?'),
            ...returned(3),
            ...ON_LOOPBACK,
          },
        ],
      ],
      execute: [[SELECT, returned(2)]],
      prepared: [[SELECT, returned(1)]],
      update: [['client UPDATE users', affected(3)]],
      callback: ['called back', [SELECT, returned(3)]],
      ping: ['called back'],
      'row events': [[SELECT, returned(2)], 'row', 'row'],
      stream: [[SELECT, returned(1)], 'row'],
      'an error event': [['client SELECT missing !', failedWith('1146')]],
      'a mistake': [['client SELECT missing !', failedWith('1146')]],
      'an idle pool': [SELECT],
      'a full pool': [['acquire connection', ON_LOOPBACK], 'called back', SELECT, SELECT],
      'no server': ['acquire connection !'],
    },
    check(rowsOf) {
      expectNoWait(rowsOf('an idle pool'));
      expectOneWait(rowsOf('a full pool'));
    },
  }),
);
