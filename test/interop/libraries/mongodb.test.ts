import { beforeAll, expect } from 'vitest';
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
import { startMongodb } from './support/mongodb';

let config: object;
beforeAll(async () => {
  config = await startMongodb();
});

const FIND = 'client find users';

libraryContract(
  (versions): Contract => ({
    app: 'mongodb',
    libraries: ['mongodb'],
    imports: { mongodb: 'mongodb' },
    lowestNode: versions === 'current' ? 22 : 20,
    config: () => config,
    serial: ['a timeout in the pool'],
    expected: {
      find: [
        [
          FIND,
          {
            'db.system.name': 'mongodb',
            'db.namespace': 'shop',
            'db.operation.name': 'find',
            'db.collection.name': 'users',
            ...withText('{"find":"users","filter":{"name":"?","_id":{"$in":["?"]}}}'),
            ...returned(2),
            ...ON_LOOPBACK,
          },
        ],
      ],
      'several batches': [
        [FIND, returned(2)],
        ['client getMore users', returned(1)],
      ],
      stream: [FIND, 'row'],
      aggregate: [['client aggregate users', returned(1)]],
      insert: [['client insert logs', { 'db.operation.batch.size': 2, ...affected(2) }]],
      update: [
        [
          'client update users',
          { ...affected(3), ...withText(expect.stringContaining('"u":{"$set":{"name":"?"}}')) },
        ],
      ],
      'a duplicate key': [['client insert users !', failedWith('11000')]],
      'a mistake': [[`${FIND} !`, failedWith('2')]],
      'an idle pool': [FIND],
      'a full pool': [['acquire connection', ON_LOOPBACK], FIND, FIND],
      'a timeout in the pool': [
        ['acquire connection !', { 'error.type': 'MongoWaitQueueTimeoutError' }],
        FIND,
      ],
    },
    check(rowsOf) {
      expectNoWait(rowsOf('an idle pool'));
      expectOneWait(rowsOf('a full pool'));
    },
  }),
);
