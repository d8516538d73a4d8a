import fc from 'fast-check';
import { expect, test } from 'vitest';
import { calls, type Sketch, sketchedTree } from '../../test/support/sketched-traces';
import { findRepeats, shapeOf } from './repeats';

const repeatsOf = (children: Sketch[]) =>
  findRepeats(sketchedTree([['r', '', 0, 1000], ...children]));
const sql = (statement: string) => ({ tags: { 'db.statement': statement } });
const url = (path: string) => ({ tags: { 'url.full': `http://me:secret@shop:80${path}` } });
const words = 'ant bee cat dog eel fox gnu hen ibis jay'.split(' ');

test('gives the calls of a loop, and the time to be saved', () => {
  expect(repeatsOf(calls('r', 'load', { count: 5 }))).toMatchObject([
    {
      parent: { spanId: 'r' },
      nodes: [1, 2, 3, 4, 5],
      totalUs: 50_000,
      savableUs: 40_000,
      interleaved: false,
    },
  ]);
});

test('sees two calls that take turns', () => {
  const loop = [
    ...calls('r', 'user', { every: 30 }),
    ...calls('r', 'cart', { from: 10, every: 30, lasting: 20 }),
  ];
  expect(repeatsOf(loop)).toMatchObject([
    { shape: 'cart', count: 10, interleaved: true },
    { shape: 'user', count: 10, interleaved: true },
  ]);
});

// biome-ignore format: a case on two lines
test.each<[string, Sketch[], string[]]>([
  ['one statement under many names', calls('r', 'q', {}, (n) => ({ operation: words[n], ...sql(`SELECT a FROM t WHERE id = ${n}`) })),
    ['SELECT a FROM t WHERE id = ?']],
  ['names with ids in them', calls('r', 'q', {}, (n) => ({ operation: `GET /users/${n}` })),
    ['GET /users/?']],
  ['one URL with ids', calls('r', 'GET', {}, (n) => url(`/users/${n}?v=${words[n]}`)),
    ['GET shop:80/users/?']],
  ['one route of the server', [...calls('r', 'GET', {}, (n) => url(`/pets/${words[n]}`)), ...words.map((word, n): Sketch => [word, `GET${n}`, n * 10, n * 10 + 9, { service: 'zoo', operation: 'GET /pets/:name', tags: { 'span.kind': 'server' } }])],
    ['zoo GET /pets/:name']],
  ['calls that overlap by a rounding error', calls('r', 'q', { lasting: 10.5 }), ['q']],
  ['different statements under one name', calls('r', 'query', {}, (n) => sql(`SELECT a FROM ${words[n]}`)), []],
  ['different URLs under one method', calls('r', 'GET', {}, (n) => url(`/${words[n]}`)), []],
  ['a fan-out', calls('r', 'q', { every: 0.1 }), []],
  ['a pool of two', calls('r', 'q', { count: 40, every: 5 }), []],
  ['four calls', calls('r', 'q', { count: 4 }), []],
  ['retries', calls('r', 'q', {}, (n) => ({ tags: { error: n < 9 } })), []],
  ['background work', calls('r', 'q', {}, () => ({ follows: true })), []],
  ['marks that take no time', calls('r', 'q', { lasting: 0 }), []],
])('judges %s', (_name, children, shapes) => {
  expect(repeatsOf(children).map(({ shape }) => shape)).toEqual(shapes);
});

test.each([
  [
    "SELECT *  FROM t2\n WHERE a IN (1, 2,3) AND b = 'it''s' AND c = $1",
    'SELECT * FROM t2 WHERE a IN (?) AND b = ? AND c = ?',
  ],
  ['SELECT "name" FROM "users"', 'SELECT "name" FROM "users"'],
  ['{"find": "x", "n": 5}', '{"find":?, "n": ?}'],
  ['GET cart:0b7e7dee-87b4-4c4e-9d5e-2f1a3c4d5e6f', 'GET cart:?'],
])('makes a shape of %j', (text, shape) => {
  expect(shapeOf(text)).toBe(shape);
});

test("a statement's shape does not depend on its values", () => {
  fc.assert(
    fc.property(fc.string(), fc.array(fc.nat(), { minLength: 1 }), (text, numbers) => {
      const literal = text.replaceAll('\\', '\\\\').replaceAll("'", "''");
      expect(shapeOf(`a = '${literal}' AND b IN (${numbers.join(', ')})`)).toBe(
        'a = ? AND b IN (?)',
      );
    }),
  );
});
