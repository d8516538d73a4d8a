import { beforeAll } from 'vitest';
import { type Contract, libraryContract } from './support/contract';
import {
  expectNoWait,
  expectOneWait,
  failedWith,
  ON_LOOPBACK,
  withText,
} from './support/database-spans';
import { startRedis, startRedisCluster } from './support/redis';

let config: object;
beforeAll(async () => {
  config = { ...(await startRedis()), clusterPort: (await startRedisCluster()).port };
});

libraryContract(
  (): Contract => ({
    app: 'redis',
    libraries: ['redis'],
    imports: { redis: 'redis', otel: '@opentelemetry/api' },
    config: () => config,
    expected: {
      get: [
        [
          'client GET',
          {
            'db.system.name': 'redis',
            'db.namespace': '2',
            ...withText('GET user:?'),
            ...ON_LOOPBACK,
          },
        ],
      ],
      set: [['client SET', withText('SET session:? ?')]],
      script: [['client EVAL', withText('EVAL ? lock:? ?')]],
      'a mistake': [['client LPUSH !', failedWith('WRONGTYPE')]],
      pipeline: [['client PIPELINE GET', { 'db.operation.batch.size': 2 }]],
      multi: [['client MULTI', withText('SET a ?; GET a')]],
      'a failure in multi': [['client MULTI INCR !', failedWith('ERR')]],
      'the offline queue': ['client GET'],
      message: [['client PUBLISH', withText('PUBLISH news ?')]],
      cluster: [['client GET', ON_LOOPBACK]],
      'a closed client': [['client GET !', { 'error.type': 'ClientClosedError' }]],
      'an idle pool': ['client GET'],
      'a full pool': [['acquire connection', ON_LOOPBACK], 'client GET', 'client GET'],
      'a timeout in the pool': [['acquire connection !', { 'error.type': 'TimeoutError' }]],
    },
    check(rowsOf) {
      expectNoWait(rowsOf('an idle pool'));
      expectOneWait(rowsOf('a full pool'));
    },
  }),
);
