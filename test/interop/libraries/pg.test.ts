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
import { startPostgres } from './support/postgres';

let config: object;
beforeAll(async () => {
  config = { ...(await startPostgres()), closedPort: await freePort() };
});

const SELECT = 'client SELECT users';

libraryContract(
  (versions): Contract => ({
    app: 'pg',
    libraries: ['pg'],
    imports: {
      // Importing the index of version 7 makes it complain that pg-native is missing.
      ...(versions === 'current' ? { pg: 'pg', cursor: 'pg-cursor' } : { pg: 'pg/lib/client.js' }),
      otel: '@opentelemetry/api',
    },
    external: ['pg-native'],
    config: () => config,
    expected: {
      query: [
        [
          SELECT,
          {
            'db.system.name': 'postgresql',
            'db.namespace': 'postgres',
            ...withText('SELECT id FROM users WHERE name = ? AND id > $1'),
            ...returned(2),
            ...ON_LOOPBACK,
          },
        ],
      ],
      update: [['client UPDATE users', affected(3)]],
      named: [[SELECT, returned(3)]],
      callback: ['called back', [SELECT, returned(3)]],
      'a callback as an option': ['called back', [SELECT, returned(3)]],
      'row events': [[SELECT, returned(2)], 'row', 'row'],
      'a failed submittable': [['client SELECT !', failedWith('22012')]],
      'a mistake': [['client SELECT missing !', failedWith('42P01')]],
      'no query': [],
      notification: [['client NOTIFY', withText('NOTIFY news, ?')]],
      'an idle pool': [SELECT],
      'a full pool': [['acquire connection', ON_LOOPBACK], 'called back', SELECT, SELECT],
      'a timeout in the pool': [
        [
          'acquire connection !',
          { 'exception.message': 'timeout exceeded when trying to connect' },
        ],
      ],
      'no server': ['acquire connection !'],
      ...(versions === 'current' && { cursor: ['called back', [SELECT, returned(2)]] }),
    },
    check(rowsOf) {
      expectNoWait(rowsOf('an idle pool'));
      expectOneWait(rowsOf('a full pool'));
    },
  }),
);
