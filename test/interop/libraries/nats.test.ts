import { startNats } from '../support/nats';
import { libraryContract } from './support/contract';
import { delivered, expectOneQueue, queued } from './support/queue-spans';

const fromStream = (name: string) =>
  delivered(name, {}, { 'messaging.consumer.group.name': 'workers' });

libraryContract((versions) => ({
  app: 'nats',
  libraries: ['nats'],
  imports: (versions === 'current'
    ? { nats: '@nats-io/transport-node', streams: '@nats-io/jetstream' }
    : { nats: 'nats' }) as Record<string, string>,
  config: async () => ({ url: (await startNats({ max_payload: 4096 })).url }),
  serial: ['fetch', 'next'],
  otherRoots: ['consumer process refunds'],
  expected: {
    'a callback': delivered(
      'orders.*',
      { 'messaging.system': 'nats', 'server.address': '127.0.0.1' },
      { 'messaging.consumer.group.name': 'packers' },
    ),
    'a loop': delivered('refunds'),
    'a loop that is left': ['after the loop', 'in its caller', ...delivered('replies.*')],
    request: ['client send prices', [' consumer process prices', queued()]],
    'no responders': ['client send nobody !'],
    'no room for headers': ['producer send refunds'],
    'no context': [],
    'a stream, in a loop': fromStream('looped'),
    'a stream, with a callback': fromStream('called'),
    'an ordered consumer': delivered('ordered'),
    fetch: ['after the loop', ...fromStream('pulled'), ...fromStream('pulled')],
    next: ['producer send pulled', [' consumer receive pulled', queued()]],
    'a refused message': ['producer send pulled !'],
    'its own traffic': [],
  },
  check: (rowsOf) => expectOneQueue(rowsOf('a callback'), 'nats/orders.*'),
}));
