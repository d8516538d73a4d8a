import { beforeAll } from 'vitest';
import { libraryContract } from './support/contract';
import { failedWith, ON_LOOPBACK, withText } from './support/database-spans';
import { startRedis, startRedisCluster } from './support/redis';

let config: object;
beforeAll(async () => {
  config = { ...(await startRedis()), clusterPort: (await startRedisCluster()).port };
});

libraryContract(() => ({
  app: 'ioredis',
  libraries: ['ioredis'],
  imports: { ioredis: 'ioredis', otel: '@opentelemetry/api' },
  config: () => config,
  expected: {
    get: [
      [
        'client GET',
        {
          'db.system.name': 'redis',
          'db.namespace': '2',
          'db.operation.name': 'GET',
          ...withText('GET user:?'),
          ...ON_LOOPBACK,
        },
      ],
    ],
    set: [['client SET', withText('SET session:? ?')]],
    callback: ['called back', ['client LPUSH !', failedWith('WRONGTYPE')]],
    script: [['client EVALSHA', withText('EVALSHA ? lock:? ?')]],
    pipeline: [['client PIPELINE GET', { 'db.operation.batch.size': 2, ...ON_LOOPBACK }]],
    'a failure in a pipeline': [['client PIPELINE !', failedWith('ERR')]],
    multi: [['client MULTI', { 'db.operation.batch.size': 2, ...withText('SET a ?; GET a') }]],
    'a failure in multi': [['client MULTI INCR !', failedWith('ERR')]],
    'automatic pipelining': ['client EXISTS', 'client GET'],
    'the offline queue': ['client GET'],
    message: [['client PUBLISH', withText('PUBLISH news ?')]],
    cluster: [['client GET', ON_LOOPBACK]],
    'a pipeline in a cluster': ['client PIPELINE GET'],
    'a closed client': [['client GET !', { 'exception.message': 'Connection is closed.' }]],
  },
}));
