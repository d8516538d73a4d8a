import { expect, test } from 'vitest';
import { pointedAt, queryOf, requoted } from './query-words';

test.each([
  [[], ''],
  [['service=shop timeout'], 'service=shop timeout'],
  [['service=shop', 'error=true'], 'service=shop error=true'],
  [['service=shop', 'operation=GET /cart*'], 'service=shop operation="GET /cart*"'],
  [['service=shop', 'a=1 b>2'], 'service=shop a=1 b>2'],
  [['service=shop', 'a=1 OR timeout'], 'service=shop a=1 OR timeout'],
  [['service=shop', "a='b c'"], "service=shop a='b c'"],
  [['{service=a} {b}', 'c=1'], '{service=a} {b} c=1'],
  [['a=1', 'path=~/my home'], 'a=1 path="~/my home"'],
])('joins %j as %s', (words, query) => {
  expect(queryOf(words)).toBe(query);
});

test('offers quotes only for a lone value with spaces', () => {
  expect(['operation=GET /cart', 'a=1', 'a=1 b=2', 'a=1 OR b'].map(requoted)).toEqual([
    'operation="GET /cart"',
    undefined,
    undefined,
    undefined,
  ]);
});

test('puts the caret under the error, past wide characters and in a long query', () => {
  expect(pointedAt('注文=\n)', 4)).toEqual(['注文= )', '      ^']);
  const [line, caret] = pointedAt(`${'a'.repeat(500)})${'b'.repeat(500)}`, 500);
  expect([line.length < 80, line[caret.length - 1]]).toEqual([true, ')']);
});
