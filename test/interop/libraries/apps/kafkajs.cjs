const { randomUUID } = require('node:crypto');
const { mailbox, untraced } = require('./mailbox.cjs');

exports.open = async ({ kafkajs }, { port }, mark) => {
  const { Kafka } = kafkajs.default ?? kafkajs;
  const retry = { initialRetryTime: 20, retries: 12 };
  const kafka = new Kafka({ brokers: [`127.0.0.1:${port}`], logLevel: 0, retry });
  const { expect, handle } = mailbox(mark);
  // Each run reads only what it has written.
  const run = randomUUID();
  const admin = kafka.admin();
  await admin.connect();
  await admin.createTopics({
    topics: ['orders', 'refunds', 'batches'].map((topic) => ({ topic })),
  });
  const failed = new Set();

  async function consume(topics, handlers) {
    const groupId = `${run}-${topics}`;
    const consumer = kafka.consumer({ groupId, maxWaitTimeInMs: 20, retry });
    await consumer.connect();
    for (const topic of topics) await consumer.subscribe({ topic });
    const fetched = new Promise((resolve) => consumer.on(consumer.events.FETCH, resolve));
    await consumer.run(handlers);
    await fetched;
    return consumer;
  }
  const producer = kafka.producer();
  const transactional = kafka.producer({
    transactionalId: run,
    maxInFlightRequests: 1,
    idempotent: true,
    retry,
  });
  const consumers = await Promise.all([
    consume(['orders', 'refunds'], {
      async eachMessage({ topic, message: { key, value, headers } }) {
        await handle(value, `${topic} ${headers.mine}`);
        if (String(key) === 'fails' && !failed.has(String(value))) {
          failed.add(String(value));
          throw new Error('No luck');
        }
      },
    }),
    consume(['batches'], {
      eachBatch: ({ batch }) => handle(batch.messages[0].value, batch.messages.length),
    }),
  ]);
  await Promise.all([producer.connect(), transactional.connect()]);
  const headers = Object.freeze({ mine: 'a' });
  const record = (topic, value, count = 1, more = {}) => ({
    topic,
    messages: Object.freeze(Array(count).fill(Object.freeze({ value, headers, ...more }))),
  });

  return {
    calls: {
      send: (id) => expect(id, 1, (text) => producer.send(record('orders', text))),
      sendBatch: (id) =>
        expect(id, 3, (text) =>
          producer.sendBatch({
            topicMessages: ['orders', 'refunds', 'orders'].map((topic) => record(topic, text)),
          }),
        ),
      'an old message': (id) =>
        expect(id, 1, (text) =>
          producer.send(record('orders', text, 1, { timestamp: Date.now() - 5000 })),
        ),
      eachBatch: (id) => expect(id, 1, (text) => producer.send(record('batches', text, 3))),
      'a transaction': (id) =>
        expect(id, 1, async (text) => {
          const transaction = await transactional.transaction();
          await transaction.send(record('orders', text));
          await transaction.commit();
        }),
      'no context': (id) =>
        expect(id, 1, (text) => untraced(() => producer.send(record('refunds', text)))),
      'a handler that throws': (id) =>
        expect(id, 2, (text) => producer.send(record('orders', text, 1, { key: 'fails' }))),
      'no value': () => producer.send({ topic: 'orders', messages: [{ key: 'a' }] }),
      'no connection': () => kafka.producer().send(record('orders', 'lost')),
    },
    close: () =>
      Promise.all([admin, producer, transactional, ...consumers].map((one) => one.disconnect())),
  };
};
