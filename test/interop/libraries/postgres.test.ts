import { beforeAll, expect, it } from 'vitest';
import type { Span } from '../../../proto/span';
import { freePort } from '../support/free-port';
import { type Contract, libraryContract, runApp } from './support/contract';
import {
  affected,
  expectNoWait,
  failedWith,
  ON_LOOPBACK,
  returned,
  withText,
} from './support/database-spans';
import { factsOf, rowsBelow } from './support/outline';
import { startPostgres } from './support/postgres';
import type { Versions } from './support/project';

let config: object;
beforeAll(async () => {
  config = { ...(await startPostgres()), closedPort: await freePort() };
});

const SELECT = 'client SELECT users';
const [BEGIN, COMMIT] = ['client BEGIN', 'client COMMIT'];

const contractOf = (versions: Versions): Contract => ({
  app: 'postgres',
  libraries: ['postgres'],
  imports: { imported: 'postgres', otel: '@opentelemetry/api' },
  config: () => config,
  expected: {
    query: [
      [
        SELECT,
        {
          'db.system.name': 'postgresql',
          'db.namespace': 'postgres',
          ...withText('SELECT id FROM "users" WHERE name = $1 AND id IN (?)'),
          ...returned(2),
          ...ON_LOOPBACK,
        },
      ],
    ],
    unsafe: [[SELECT, withText('SELECT id FROM users WHERE name = ?')]],
    update: [['client UPDATE users', affected(3)]],
    'never awaited': [],
    forEach: [[SELECT, returned(2)], 'row', 'row'],
    cursor: [SELECT, 'rows', 'rows'],
    'a cursor in a loop': [SELECT],
    'a mistake': [['client SELECT missing !', failedWith('42P01')]],
    'an undefined value': [`${SELECT} !`],
    notification: ['client SELECT'],
    'an idle pool': [BEGIN, COMMIT, 'client SELECT', SELECT, SELECT],
    // In version 4 this wait is not seen when Node 20 requires the package, so it has its own test.
    'a full pool': [
      ...(versions === 'previous' ? ['acquire connection'] : []),
      BEGIN,
      BEGIN,
      COMMIT,
      COMMIT,
      SELECT,
      SELECT,
    ],
    'a query behind a transaction': [['acquire connection', ON_LOOPBACK], BEGIN, COMMIT, SELECT],
    'no server': ['acquire connection !'],
    ...(versions === 'current' && {
      batch: [
        ['client BATCH', { 'db.operation.batch.size': 2, ...withText('SELECT id FROM users') }],
      ],
    }),
  },
  check: (rowsOf) => expectNoWait(rowsOf('an idle pool')),
});

libraryContract(contractOf);

it.each([
  [20, 'an ES module'],
  [22, 'CommonJS'],
] as const)(
  'shows the wait of a transaction in version 4, on Node %i from %s',
  async (node, format) => {
    const { spans } = await runApp(contractOf('current'), 'current', node, format);
    const alone = spans.filter((span) => factsOf(span)['contract.phase'] === 'alone');
    const waits = rowsBelow(spans, alone.find(({ name }) => name === 'a full pool') as Span).filter(
      ({ line }) => line === 'acquire connection',
    );
    expect(waits.map(({ span }) => factsOf(span))).toMatchObject([ON_LOOPBACK]);
  },
);
