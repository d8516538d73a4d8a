exports.open = async ({ redis, otel }, { port, clusterPort }) => {
  const { createClient, createClientPool, createCluster } = redis.default ?? redis;
  const url = `redis://127.0.0.1:${port}/2`;
  const client = await createClient({ url }).connect();
  const subscriber = await client.duplicate().connect();
  const pool = createClientPool({ url }, { minimum: 1, maximum: 1 });
  const exhausted = createClientPool({ url }, { minimum: 1, maximum: 1, acquireTimeout: 5 });
  const cluster = createCluster({ rootNodes: [{ url: `redis://127.0.0.1:${clusterPort}` }] });
  await Promise.all([pool.connect(), exhausted.connect(), cluster.connect()]);
  let release;
  const held = exhausted.execute(
    () =>
      new Promise((resolve) => {
        release = resolve;
      }),
  );
  await client.set('user:1', 's3cret');
  const listeners = [];
  await subscriber.subscribe('news', () => {
    if (otel.trace.getActiveSpan()) console.error('A span is active in a message.');
    listeners.shift()();
  });

  return {
    calls: {
      get: () => client.get('user:1'),
      set: () => client.set('session:s3cret', 's3cret', { EX: 60 }),
      script: () =>
        client.eval('return ARGV[1] -- s3cret', { keys: ['lock:7'], arguments: ['s3cret'] }),
      'a mistake': () => client.lPush('user:1', 's3cret'),
      pipeline: () => client.multi().get('user:1').get('user:2').execAsPipeline(),
      multi: () => client.multi().set('a', 's3cret').get('a').exec(),
      'a failure in multi': () => client.multi().incr('user:1').exec(),
      'the offline queue': async () => {
        const fresh = client.duplicate();
        const [, value] = await Promise.all([fresh.connect(), fresh.get('user:1')]);
        fresh.destroy();
        return value;
      },
      message: () =>
        Promise.all([
          new Promise((heard) => listeners.push(heard)),
          client.publish('news', 's3cret'),
        ]),
      cluster: () => cluster.get('user:1'),
      'a closed client': () => client.duplicate().get('user:1'),
      'an idle pool': () => pool.get('user:1'),
      'a full pool': async () => {
        // The pool takes a client back just after it has answered.
        await new Promise(setImmediate);
        return Promise.all([pool.get('user:1'), pool.get('user:1')]);
      },
      'a timeout in the pool': () => exhausted.get('user:1'),
    },
    async close() {
      release();
      await held;
      await Promise.all([client, subscriber, pool, exhausted, cluster].map((each) => each.close()));
    },
  };
};
