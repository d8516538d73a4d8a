const { once } = require('node:events');
const { promisify } = require('node:util');
const { mailbox, untraced } = require('./mailbox.cjs');

exports.open = async ({ amqplib, callbacks }, { port }, mark) => {
  const url = `amqp://127.0.0.1:${port}`;
  const { expect, handle } = mailbox(mark);
  const connection = await (amqplib.default ?? amqplib).connect(url);
  const [channel, confirming] = [
    await connection.createChannel(),
    await connection.createConfirmChannel(),
  ];
  const other = await promisify((callbacks.default ?? callbacks).connect)(url, {});
  const otherChannel = await promisify(other.createConfirmChannel).call(other);

  async function onMessage({ content, properties: { headers, messageId } }) {
    await handle(content, `${headers?.mine} ${messageId}`);
    if (messageId === 'fails') throw new Error('No luck');
  }
  await channel.assertExchange('shop', 'topic');
  for (const queue of ['orders', 'refunds']) await channel.assertQueue(queue, { autoDelete: true });
  await channel.bindQueue('orders', 'shop', 'order.*');
  await channel.consume('orders', onMessage, { noAck: true });
  await promisify(otherChannel.consume).call(otherChannel, 'refunds', onMessage, { noAck: true });
  const full = { exclusive: true, maxLength: 0, arguments: { 'x-overflow': 'reject-publish' } };
  await channel.assertQueue('full', full);

  const options = Object.freeze({ messageId: 'm1', headers: Object.freeze({ mine: 'a' }) });
  const send =
    (queue, more = options) =>
    (text) =>
      channel.sendToQueue(queue, Buffer.from(text), more);
  const confirm = (through, queue, text) =>
    promisify(through.sendToQueue).call(through, queue, Buffer.from(text), options);

  return {
    calls: {
      sendToQueue: (id) => expect(id, 1, send('orders')),
      publish: (id) =>
        expect(id, 1, (text) => channel.publish('shop', `order.${id}`, Buffer.from(text))),
      'inherited options': (id) =>
        expect(
          id,
          1,
          send('orders', Object.create({ ...options, headers: Object.create(options.headers) })),
        ),
      confirmed: (id) => expect(id, 1, (text) => confirm(confirming, 'orders', text)),
      waitForConfirms: (id) =>
        expect(id, 1, (text) => {
          confirming.sendToQueue('orders', Buffer.from(text));
          return confirming.waitForConfirms();
        }),
      refused: () => confirm(confirming, 'full', 'lost'),
      callbacks: (id) =>
        expect(id, 1, (text) =>
          otherChannel.checkQueue('refunds', () =>
            otherChannel.sendToQueue('refunds', Buffer.from(text), options, () =>
              mark('confirmed', id),
            ),
          ),
        ).then((seen) =>
          promisify(otherChannel.waitForConfirms)
            .call(otherChannel)
            .then(() => seen),
        ),
      async get() {
        const { queue } = await channel.assertQueue('', { autoDelete: true, expires: 60_000 });
        await confirm(confirming, queue, 'first');
        await confirm(confirming, queue, 'second');
        const first = await channel.get(queue, { noAck: true });
        const second = await promisify(otherChannel.get).call(otherChannel, queue, { noAck: true });
        return [String(first.content), String(second.content), await channel.get(queue)];
      },
      async 'a handler that rejects'(id) {
        const rejection = once(process, 'unhandledRejection');
        await expect(id, 1, send('orders', { messageId: 'fails' }));
        return (await rejection)[0].message;
      },
      async 'a cancelled consumer'() {
        const { queue } = await channel.assertQueue('');
        let onCancel;
        const cancelled = new Promise((resolve) => {
          onCancel = resolve;
        });
        await channel.consume(queue, onCancel);
        await channel.deleteQueue(queue);
        return cancelled;
      },
      'no context': (id) => expect(id, 1, (text) => untraced(() => send('refunds')(text))),
      'no buffer': () => channel.sendToQueue('orders', 17),
    },
    close: () => Promise.all([connection.close(), promisify(other.close).call(other)]),
  };
};
