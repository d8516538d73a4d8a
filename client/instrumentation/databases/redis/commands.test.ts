import fc from 'fast-check';
import { expect, it } from 'vitest';
import { commandOf, describeBatch } from './commands';
import { hasIgnoredKey, ignoreKeysUnder, keyPattern } from './keys';

const parse = (line: string) => commandOf(line.split(' ')[0], line.split(' ').slice(1));
const textOf = (name: string, args: unknown[]) =>
  describeBatch({ kind: undefined, commands: [commandOf(name, args)] }).text;

it.each([
  ['get leaderboard', 'GET leaderboard'],
  ['set user:42 ada EX 60', 'SET user:? ?'],
  ['get shop:v2:user:ada', 'GET shop:v2:user:?'],
  ['get user:42:7:pageViews', 'GET user:?:pageViews'],
  ['get reset:ada@example.com:tries', 'GET reset:?:tries'],
  ['get ada@example.com', 'GET ?'],
  ['auth password', 'AUTH ?'],
  ['hello 3 AUTH ada password', 'HELLO ?'],
  ['config set requirepass password', 'CONFIG SET ?'],
  ['xgroup create events workers $', 'XGROUP CREATE events ?'],
  ['eval script 1 lock:7 value', 'EVAL ? lock:? ?'],
  ['eval script 0 value', 'EVAL ?'],
  ['xreadgroup GROUP streams ada STREAMS events >', 'XREADGROUP ? events ?'],
  ['dbsize', 'DBSIZE'],
])('writes %j as %j', (line, text) => {
  const { name, args } = parse(line);
  expect(textOf(name, [...args])).toBe(text);
});

it('shows no value, as text or as bytes', () => {
  const values = fc.array(fc.oneof(fc.string(), fc.double(), fc.uint8Array().map(Buffer.from)), {
    minLength: 1,
  });
  fc.assert(
    fc.property(values, (args) => {
      expect(textOf('hset', [Buffer.from('user:1'), ...args])).toBe('HSET user:? ?');
      expect(textOf('auth', args)).toBe('AUTH ?');
    }),
  );
});

it('hides an id, an address or a token wherever it is in a key', () => {
  const tokens = fc
    .uint8Array({ minLength: 16, maxLength: 32 })
    .map((bytes) => Buffer.from(bytes).toString('base64url'));
  const ids = fc.oneof(fc.uuid(), fc.emailAddress(), fc.nat().map(String), fc.ipV4(), tokens);
  fc.assert(
    fc.property(ids, (id) => {
      expect([id, `user:${id}`, `user:${id}:cart`].map(keyPattern)).toEqual([
        '?',
        'user:?',
        'user:?:cart',
      ]);
    }),
  );
});

it('gives a batch one text, however many like commands it has', () => {
  const commands = Array.from({ length: 5000 }, (_, id) => parse(`get user:${id}`));
  expect(describeBatch({ kind: 'PIPELINE', commands })).toMatchObject({
    summary: 'PIPELINE GET',
    text: 'GET user:?',
    batchSize: 5000,
  });
});

it('ignores commands by their first key, and forgets the oldest of too many prefixes', () => {
  const isIgnored = (...lines: string[]) => hasIgnoredKey(lines.map(parse));
  expect(isIgnored('get bull:emails:1')).toBe(false);
  ignoreKeysUnder('bull:emails:');
  ignoreKeysUnder('');
  expect(isIgnored('bzpopmin bull:emails:marker 5')).toBe(true);
  expect(isIgnored('evalsha abc 1 bull:emails:wait')).toBe(true);
  expect(isIgnored('xread BLOCK 5 STREAMS bull:emails:events $')).toBe(true);
  expect(isIgnored('ping', 'get bull:emails:1')).toBe(true);
  expect(isIgnored('get bull:emails2:1')).toBe(false);
  expect(isIgnored('set mine bull:emails:1')).toBe(false);
  expect(isIgnored('evalsha abc 0 bull:emails:wait')).toBe(false);
  for (let each = 0; each < 1000; each++) ignoreKeysUnder(`queue:${each}:`);
  expect([isIgnored('get bull:emails:1'), isIgnored('get queue:0:a')]).toEqual([false, true]);
});
