const { once } = require('node:events');

exports.open = async ({ mongodb }, { port }, mark) => {
  const { MongoClient, ObjectId } = mongodb.default ?? mongodb;
  const url = `mongodb://127.0.0.1:${port}/shop?maxPoolSize=1&heartbeatFrequencyMS=500`;
  const client = await MongoClient.connect(url);
  const users = client.db().collection('users');
  await users.deleteMany({});
  await users.insertMany([1, 2, 3].map((_id) => ({ _id, name: 's3cret' })));
  const impatient = await MongoClient.connect(url);
  const slow = impatient.db().collection('users');
  await slow.findOne();
  // Only now, since the timeout also counts the time to open a connection.
  impatient.options.waitQueueTimeoutMS = 5;

  return {
    calls: {
      find: () => users.find({ name: 's3cret', _id: { $in: [1, 2, new ObjectId()] } }).toArray(),
      'several batches': () => users.find().batchSize(2).toArray(),
      stream: (id) =>
        once(
          users
            .find()
            .limit(1)
            .stream()
            .on('data', () => mark('row', id)),
          'end',
        ),
      aggregate: () => users.aggregate([{ $match: { name: 's3cret' } }, { $count: 'n' }]).toArray(),
      insert: async () =>
        (
          await client
            .db()
            .collection('logs')
            .insertMany([{ s3cret: 1 }, { a: 's3cret' }])
        ).insertedCount,
      update: async () => (await users.updateMany({}, { $set: { name: 's3cret' } })).matchedCount,
      'a duplicate key': () => users.insertOne({ _id: 1 }),
      'a mistake': () => users.find({ a: { $nothing: 1 } }).toArray(),
      'an idle pool': () => users.findOne(),
      'a full pool': () => Promise.all([users.findOne(), users.findOne()]),
      'a timeout in the pool': async () => {
        const outcomes = await Promise.allSettled([
          slow.findOne({ $where: 'sleep(500) || true' }),
          slow.findOne(),
        ]);
        return outcomes.map(({ reason }) => reason?.name);
      },
    },
    close: () => Promise.all([client.close(), impatient.close()]),
  };
};
