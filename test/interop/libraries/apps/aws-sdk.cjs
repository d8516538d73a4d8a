const { randomUUID } = require('node:crypto');

exports.open = async ({ s3: { S3, GetObjectCommand }, sqs: { SQS } }, { url }, mark) => {
  const credentials = { accessKeyId: 'fake', secretAccessKey: 's3cret' };
  const settings = { endpoint: url, region: 'eu-west-1', credentials };
  const s3 = new S3({ ...settings, forcePathStyle: true });
  const sqs = new SQS(settings);
  const get = (Key) => new GetObjectCommand({ Bucket: 'photos', Key });
  const read = ({ Body }) => Body.transformToString();

  const newQueue = (name = 'orders') => ({ QueueUrl: `${url}/${randomUUID()}/${name}` });
  const attributes = (count) =>
    Object.freeze(
      Object.fromEntries(
        Array.from({ length: count }, (_, at) => [
          `a${at}`,
          { DataType: 'String', StringValue: 's3cret' },
        ]),
      ),
    );
  async function pass(message, asked, queue = newQueue()) {
    const sent = await sqs.sendMessage(
      Object.freeze({ ...queue, MessageBody: 's3cret', ...message }),
    );
    const { Messages } = await sqs.receiveMessage(Object.freeze({ ...queue, ...asked }));
    return [sent, Messages.map((one) => ({ ...one, Body: one.Body.length }))];
  }
  const receiveAll = async (queue) =>
    (await sqs.receiveMessage({ ...queue, MaxNumberOfMessages: 10 })).Messages;

  return {
    calls: {
      'a promise': () => s3.send(get('s3cret')).then(read),
      'a callback': (id) =>
        new Promise((resolve) =>
          s3.send(get('a'), (_, { Body }) => {
            mark('called back', id);
            Body.on('end', () => resolve(mark('read', id))).resume();
          }),
        ),
      retries: () => s3.send(get('flaky')).then(read),
      'an error': () => s3.send(get('missing')),
      'an error, to a callback': () =>
        new Promise((resolve) => s3.send(get('missing'), {}, (error) => resolve(error.name))),
      'a message': () => pass(),
      'some attributes': () =>
        pass(
          { MessageAttributes: attributes(2) },
          { MessageAttributeNames: ['a1'], AttributeNames: ['ApproximateReceiveCount'] },
        ),
      'nine attributes': () => pass({ MessageAttributes: attributes(9) }),
      'ten attributes': () => pass({ MessageAttributes: attributes(10) }, {}, newQueue('full')),
      'the largest body': () => pass({ MessageBody: 'x'.repeat(256 * 1024) }, {}, newQueue('full')),
      'a delay': () => pass({ DelaySeconds: 60 }),
      async 'a batch'() {
        const queue = newQueue();
        const Entries = ['a', 'b'].map((Id) => Object.freeze({ Id, MessageBody: Id }));
        return [await sqs.sendMessageBatch({ ...queue, Entries }), await receiveAll(queue)];
      },
      async 'two producers'() {
        const queue = newQueue('mixed');
        for (const MessageBody of ['a', 'b']) await sqs.sendMessage({ ...queue, MessageBody });
        return receiveAll(queue);
      },
      'an empty queue': () => receiveAll(newQueue()),
      'a missing queue': () => receiveAll(newQueue('missing')),
      'another command': () => sqs.deleteMessage({ ...newQueue(), ReceiptHandle: 'a' }),
    },
    close: () => [s3, sqs].map((client) => client.destroy()),
  };
};
