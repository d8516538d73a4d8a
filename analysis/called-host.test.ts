import { expect, it } from 'vitest';
import { type Extras, sketchedTree } from '../test/support/sketched-traces';
import { calledHostOf } from './called-host';

function hostOf(tags: Extras['tags'], operation = 'GET'): string | undefined {
  const extras = { operation, tags: { 'span.kind': 'client', ...tags } };
  return calledHostOf(sketchedTree([['call', '', 0, 1, extras]]).nodes[0]);
}

it.each([
  [{ 'server.address': 'api.stripe.com', 'server.port': 443 }, 'api.stripe.com'],
  [{ 'peer.hostname': 'localhost', 'peer.port': 3001 }, 'localhost:3001'],
  [{ 'server.address': '::1', 'server.port': 5432 }, '[::1]:5432'],
  [{ 'http.url': 'https://user:secret@example.com/a?b' }, 'example.com'],
  [{ 'span.kind': 'producer', 'server.address': 'kafka' }, 'kafka'],
  [{ 'span.kind': 'server', 'server.address': 'localhost' }, undefined],
  [{ 'rpc.service': 'shop.Cart' }, undefined],
])('gives for %j the host %s', (tags, host) => {
  expect(hostOf(tags)).toBe(host);
});

it('does not repeat a host that is a word of the name', () => {
  expect(hostOf({ 'server.address': 'example.com' }, 'GET example.com/a')).toBeUndefined();
  expect(hostOf({ 'server.address': 'db' }, 'SELECT db_users')).toBe('db');
});
