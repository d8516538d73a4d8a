import { beforeAll } from 'vitest';
import { type ExpectedSpan, libraryContract } from './support/contract';
import { delivered, expectOneQueue, failedHandler, queued } from './support/queue-spans';
import { startRabbitMq } from './support/rabbitmq';

let server: { port: number };
beforeAll(async () => {
  server = await startRabbitMq();
});

const got: ExpectedSpan[] = [
  'producer send (temporary)',
  [' consumer receive (temporary)', queued()],
];

libraryContract(() => ({
  app: 'amqplib',
  libraries: ['amqplib'],
  imports: { amqplib: 'amqplib', callbacks: 'amqplib/callback_api' },
  config: () => server,
  serial: ['a handler that rejects', 'refused'],
  otherRoots: ['consumer process refunds'],
  expected: {
    sendToQueue: delivered(
      'orders',
      { 'messaging.system': 'rabbitmq', 'server.address': '127.0.0.1' },
      { 'messaging.message.id': 'm1' },
    ),
    publish: delivered('shop', {}, { 'messaging.destination.subscription.name': 'orders' }),
    'inherited options': delivered('orders'),
    confirmed: delivered('orders'),
    waitForConfirms: delivered('orders'),
    refused: [['producer send full !', { 'exception.message': 'message nacked' }]],
    callbacks: ['confirmed', ...delivered('refunds')],
    get: [...got, ...got],
    'a handler that rejects': failedHandler('orders'),
    'a cancelled consumer': [],
    'no context': [],
    'no buffer': [['producer send orders !', { 'error.type': 'TypeError' }]],
  },
  check: (rowsOf) => expectOneQueue(rowsOf('publish'), 'rabbitmq/shop'),
}));
