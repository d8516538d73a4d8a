const { mailbox, untraced } = require('./mailbox.cjs');

exports.open = async ({ nats: imported, streams }, { url }, mark) => {
  const nats = imported.default ?? imported;
  const { expect, handle } = mailbox(mark);
  const connection = await nats.connect({ servers: url });
  const version3 = streams?.default ?? streams;
  const jetStream = version3 ? version3.jetstream(connection) : connection.jetstream();
  const manager = await jetStream.jetstreamManager();
  const onMessage = (message) => handle(message.string(), message.headers?.get('mine') || 'none');
  const loop = async (messages) => {
    for await (const message of messages) {
      await onMessage(message);
      message.ack?.();
    }
  };

  connection.subscribe('orders.*', {
    queue: 'packers',
    callback: (_, message) => onMessage(message),
  });
  loop(connection.subscribe('refunds'));
  connection.subscribe('prices', { callback: (_, message) => message.respond('17') });
  async function consumerOf(name) {
    await manager.streams.add({ name, subjects: [name], storage: 'memory' });
    await manager.consumers.add(name, { durable_name: 'workers', ack_policy: 'explicit' });
    return jetStream.consumers.get(name, 'workers');
  }
  const names = ['looped', 'called', 'pulled', 'ordered'];
  const [looped, called, pulled] = await Promise.all(names.map(consumerOf));
  const readers = [
    await looped.consume(),
    await called.consume({ callback: (message) => onMessage(message).then(() => message.ack()) }),
    await (await jetStream.consumers.get('ordered')).consume(),
  ];
  loop(readers[0]);
  loop(readers[2]);

  const headers = nats.headers();
  headers.set('mine', 'a');
  const publish = (subject) => (text) => connection.publish(subject, text, { headers });
  const store = (subject) => (text) => jetStream.publish(subject, text);

  return {
    calls: {
      'a callback': async (id) => [await expect(id, 1, publish(`orders.${id}`)), headers.keys()],
      'a loop': (id) => expect(id, 1, publish('refunds')),
      async 'a loop that is left'(id) {
        const messages = connection.subscribe(`replies.${id}`);
        const reading = (async () => {
          for await (const _ of messages) {
            mark('handled', id);
            break;
          }
          mark('after the loop', id);
        })();
        connection.publish(`replies.${id}`);
        await reading;
        mark('in its caller', id);
      },
      request: async () => (await connection.request('prices', 's3cret')).string(),
      'no responders': () => connection.request('nobody').catch(() => 'failed'),
      'no room for headers': (id) =>
        expect(id, 1, (text) =>
          connection.publish('refunds', text.padEnd(connection.info.max_payload)),
        ),
      'no context': (id) => expect(id, 1, (text) => untraced(() => publish('refunds')(text))),
      'a stream, in a loop': (id) => expect(id, 1, store('looped')),
      'a stream, with a callback': (id) => expect(id, 1, store('called')),
      'an ordered consumer': (id) => expect(id, 1, store('ordered')),
      fetch: (id) =>
        expect(id, 2, async (text) => {
          await Promise.all([text, text].map(store('pulled')));
          await loop(await pulled.fetch({ max_messages: 2 }));
          mark('after the loop', id);
        }),
      async next() {
        await store('pulled')('first');
        const message = await pulled.next();
        message.ack();
        return message.string();
      },
      'a refused message': () =>
        jetStream
          .publish('pulled', 'lost', { expect: { lastSequence: 999 } })
          .catch(() => 'failed'),
      'its own traffic': async () => (await manager.streams.info('pulled')).config.name,
    },
    async close() {
      await Promise.all(readers.map((reader) => reader.stop()));
      await Promise.all(names.map((name) => manager.streams.delete(name)));
      await connection.close();
    },
  };
};
