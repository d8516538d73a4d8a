import { beforeAll } from 'vitest';
import { type Contract, libraryContract } from './support/contract';
import { affected, expectOneWait, failedWith, returned, withText } from './support/database-spans';
import { startMongodb } from './support/mongodb';

let config: object;
beforeAll(async () => {
  config = await startMongodb();
});

const FIND = 'client find users';

libraryContract(
  (): Contract => ({
    app: 'mongoose',
    libraries: ['mongodb'],
    imports: { imported: 'mongoose' },
    config: () => config,
    expected: {
      find: [
        [
          FIND,
          {
            ...withText('{"find":"users","filter":{"name":"?"},"sort":{"_id":"?"}}'),
            ...returned(3),
          },
        ],
      ],
      populate: ['client find orders', FIND],
      save: [['client insert orders', affected(1)]],
      cursor: [FIND, 'row'],
      'a duplicate key': [['client insert users !', failedWith('11000')]],
      'a full pool': ['acquire connection', FIND, FIND],
    },
    check: (rowsOf) => expectOneWait(rowsOf('a full pool')),
  }),
);
