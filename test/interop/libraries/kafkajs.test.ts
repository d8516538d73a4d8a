import { beforeAll, expect } from 'vitest';
import { libraryContract } from './support/contract';
import { startKafka } from './support/kafka';
import { delivered, expectOneQueue, failedHandler, queued } from './support/queue-spans';

let server: { port: number };
beforeAll(async () => {
  server = await startKafka();
});

const again = [' consumer process orders', '  handled'];

libraryContract(() => ({
  app: 'kafkajs',
  libraries: ['kafkajs'],
  imports: { kafkajs: 'kafkajs' },
  config: () => server,
  serial: ['eachBatch', 'a transaction', 'a handler that throws'],
  otherRoots: ['consumer process refunds'],
  expected: {
    send: delivered(
      'orders',
      { 'messaging.system': 'kafka', 'messaging.destination.partition.id': '0' },
      {
        'messaging.consumer.group.name': expect.any(String),
        'messaging.kafka.offset': expect.any(Number),
      },
    ),
    sendBatch: [
      ...delivered('orders', { 'messaging.batch.message_count': 2 }),
      ...again,
      ...delivered('refunds'),
    ],
    'an old message': delivered('orders', {}, queued(5000)),
    eachBatch: delivered('batches', {}, { 'messaging.batch.message_count': 3 }),
    'a transaction': delivered('orders'),
    'no context': [],
    'a handler that throws': [
      'producer send orders',
      ...again,
      ...failedHandler('orders').slice(1),
    ],
    'no value': [],
    'no connection': [['producer send orders !', { 'error.type': 'KafkaJSError' }]],
  },
  check: (rowsOf) => expectOneQueue(rowsOf('send'), 'kafka/orders'),
}));
