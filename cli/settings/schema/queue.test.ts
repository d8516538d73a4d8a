import { InvalidArgumentError } from 'commander';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { effectiveEntries } from '../entries';
import { documentEntries } from '../sources/document';
import { QUEUE_SETTINGS } from './queue';

const serverOf = (url: string) => QUEUE_SETTINGS.queue.read(url)[0];

it('reads any login, and keeps it out of the label', () => {
  fc.assert(
    fc.property(fc.string({ minLength: 1 }), fc.string(), (user, pass) => {
      const login = [user, pass].map(encodeURIComponent).join(':');
      expect(serverOf(`tls://${login}@[::1]`)).toEqual({
        ...{ host: '::1', port: 4222, isSecure: true, label: 'tls://[::1]' },
        login: { user, pass },
      });
    }),
  );
  expect(serverOf('nats://secret@host:1')).toMatchObject({ port: 1, login: { token: 'secret' } });
});

it.each(['host:4222', 'http://host', 'nats://', 'nats://host:0', 'nats://a:%@host', 'nats://a/b'])(
  'refuses %s',
  (url) => expect(() => serverOf(url)).toThrow(InvalidArgumentError),
);

it.each([
  ['{ token: a }', 'needs a queue'],
  ['{ servers: "nats://a:b@host", token: c }', 'Set only one'],
  ['{ servers: ["tls://one", "nats://two"], ca: ca.pem }', 'Write tls://'],
])('refuses an ingester with queue: %s', (table, fault) => {
  const entries = documentEntries(`queue: ${table}`, 'a.yaml', 'a.yaml');
  expect(() => effectiveEntries(entries, ['ingester'])).toThrow(fault);
});
