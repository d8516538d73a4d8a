const { heard, markedCallback } = require('./database-calls.cjs');

exports.open = async ({ ioredis, otel }, { port, clusterPort }, mark) => {
  const { Redis, Cluster } = ioredis.default?.Cluster ? ioredis.default : ioredis;
  const host = '127.0.0.1';
  const redis = new Redis({ host, port, db: 2 });
  const automatic = new Redis({ host, port, db: 2, enableAutoPipelining: true });
  const subscriber = new Redis({ host, port });
  const cluster = new Cluster([{ host, port: clusterPort }]);
  const closed = new Redis({ host, port, lazyConnect: true });
  closed.disconnect();
  redis.defineCommand('echoed', { numberOfKeys: 1, lua: 'return ARGV[1] -- s3cret' });
  await Promise.all([redis.set('user:1', 's3cret'), redis.echoed('a', 'b'), cluster.get('a')]);
  await subscriber.subscribe('news');

  return {
    calls: {
      get: () => redis.get('user:1'),
      set: () => redis.set('session:s3cret', 's3cret', 'EX', 60),
      callback: (id) => markedCallback(mark, id, (done) => redis.lpush('user:1', 'a', done)),
      script: () => redis.echoed('lock:7', 's3cret'),
      pipeline: () => redis.pipeline().get('user:1').get('user:2').exec(),
      'a failure in a pipeline': async () =>
        (await redis.pipeline().get('user:1').incr('user:1').exec()).length,
      multi: () => redis.multi().set('a', 's3cret').get('a').exec(),
      'a failure in multi': async () => (await redis.multi().incr('user:1').exec()).length,
      'automatic pipelining': () => Promise.all([automatic.get('user:1'), automatic.exists('b')]),
      'the offline queue': async () => {
        const fresh = new Redis({ host, port, db: 2, lazyConnect: true });
        return fresh.get('user:1').finally(() => fresh.disconnect());
      },
      message: () =>
        Promise.all([heard(otel, subscriber, 'message'), redis.publish('news', 's3cret')]),
      cluster: () => cluster.get('user:1'),
      'a pipeline in a cluster': () => cluster.pipeline().get('user:1').exec(),
      'a closed client': () => closed.get('user:1'),
    },
    close() {
      for (const each of [redis, automatic, subscriber, cluster]) each.disconnect();
    },
  };
};
