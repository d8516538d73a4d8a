import { beforeAll } from 'vitest';
import { type Contract, libraryContract } from './support/contract';
import { affected, expectOneWait, failedWith, returned } from './support/database-spans';
import { startMariadb } from './support/mariadb';

let config: object;
beforeAll(async () => {
  config = await startMariadb();
});

const SELECT = 'client SELECT users';

libraryContract(
  (): Contract => ({
    app: 'typeorm',
    libraries: ['mysql2'],
    imports: { typeorm: 'typeorm' },
    external: ['expo-sqlite', 'react-native-sqlite-storage'],
    config: () => config,
    expected: {
      find: [[SELECT, returned(2)]],
      transaction: ['client COMMIT', 'client START', ['client UPDATE users', affected(1)]],
      'a mistake': [['client SELECT missing !', failedWith('1146')]],
      'a full pool': ['acquire connection', SELECT, SELECT],
    },
    check: (rowsOf) => expectOneWait(rowsOf('a full pool')),
  }),
);
