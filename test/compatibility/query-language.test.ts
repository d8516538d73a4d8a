import fc from 'fast-check';
import { expect, it } from 'vitest';
import { parseQuery } from '../../query-language/parse';
import { queryLikeText } from '../support/query-text';
import { parseQuery as parseAsReleased } from './released-query-parser.mjs';

/** Returns whether the text was a query. */
function expectSameMeaning(text: string): boolean {
  let released: unknown;
  try {
    released = parseAsReleased(text);
  } catch {
    return false;
  }
  expect(parseQuery(text), text).toEqual(released);
  return true;
}

it.each([
  'url=/a/{id}',
  'url={id}',
  'url= {id}',
  'a=b} c}',
  'a{b}=c',
  'NOT{a}',
  'NOT{service=a}',
  'a AND{b} or}',
  'path="~/home"',
  'a=b=~c',
  'a=b!~c',
  'a~b',
  '"{a}" "=~"',
  '(a)!b',
])('still reads %s as it did', (text) => {
  expect(expectSameMeaning(text)).toBe(true);
});

it('keeps the meaning of every short text of the signs that gained one', () => {
  const pieces = [...'a={}~!>() "', 'or'];
  let [texts, valid] = [[''], 0];
  for (let length = 1; length <= 4; length++) {
    texts = texts.flatMap((text) => pieces.map((piece) => text + piece));
    valid += texts.filter(expectSameMeaning).length;
  }
  expect(valid).toBeGreaterThan(1000);
});

it('keeps the meaning of any text that was a query', () => {
  const word = fc.string({ unit: fc.constantFrom(...'ab{}~!=*\\', 'or', 'NOT'), maxLength: 4 });
  const term = fc.oneof(
    word.map((text) => `a${text}`),
    fc
      .tuple(word, fc.constantFrom('=', '!=', ' = '), word)
      .map(([key, sign, value]) => `k${key}${sign}${value}`),
    word.map((text) => `("${text}")`),
    fc.constantFrom('OR', 'NOT', 'a>1', 'trace.has(a})'),
  );
  const likelyValid = fc.array(term, { maxLength: 4 }).map((terms) => terms.join(' '));
  let valid = 0;
  fc.assert(
    fc.property(fc.oneof(likelyValid, queryLikeText), (text) => {
      valid += Number(expectSameMeaning(text));
    }),
    { numRuns: 5000 },
  );
  expect(valid).toBeGreaterThan(1000);
});
