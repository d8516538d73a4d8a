import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decide } from '../../../../query-language/condition';
import { parseQuery } from '../../../../query-language/parse';
import { partsOf, replacing, withTraceDuration } from './query-parts';

test.each([
  ['', 'service=new'],
  ['a=1 AND service.name = "o d" NOT b', 'a=1 service=new NOT b'],
  ['NOT service=x (service=a* OR service=b) c', 'service=new c'],
  ['service=a OR error=true', '(service=a OR error=true) service=new'],
  ['{service=a} > {b} service=~c.*', '{service=a} > {b} service=new'],
  ['{service=a} AND {service=b}', '{service=a} {service=b} service=new'],
  ['"service"=x trace.service=y', '"service"=x trace.service=y service=new'],
  ['trace.has(service=a b) c', 'trace.has(service=a b) c service=new'],
  ['service=old duration>2', 'service=new duration>2'],
])('puts a service into %j', (query, expected) => {
  expect(replacing(query, ['service'], ['service=new'])).toBe(expected);
});

test.each([
  ['trace.duration<=1s', 'trace.duration<=1s trace.duration>=5ms'],
  ['trace.duration>1ms a', 'a trace.duration>=5ms'],
  ['trace.duration>9ms', 'trace.duration>9ms'],
  ['duration>1ms trace.duration!=1ms', 'duration>1ms trace.duration!=1ms trace.duration>=5ms'],
  ['a OR trace.duration>9ms', '(a OR trace.duration>9ms) trace.duration>=5ms'],
])('adds a limit to %j, and loosens none', (query, expected) => {
  expect(withTraceDuration(query, 'trace.duration>=5ms')).toBe(expected);
});

const validQueries = fc.letrec<{ query: string }>((tie) => ({
  query: fc.oneof(
    { maxDepth: 4 },
    fc.constantFrom('a=1', 'b = 1', 'c="1"'),
    fc.tuple(fc.constantFrom('NOT ', '! '), tie('query')).map((pieces) => pieces.join('')),
    tie('query').map((inner) => `( ${inner} )`),
    fc
      .tuple(tie('query'), fc.constantFrom(' ', ' AND ', ' OR '), tie('query'))
      .map((pieces) => pieces.join('')),
  ),
})).query;

test('the parts of any query mean together what it means', () => {
  const meaning = (query: string, keys: string[]) =>
    decide(parseQuery(query), (part) => part.type === 'tag' && keys.includes(part.key));
  fc.assert(
    fc.property(validQueries, fc.subarray([...'abc']), (query, keys) => {
      expect(meaning(partsOf(query).toReversed().join(' '), keys)).toBe(meaning(query, keys));
    }),
    { numRuns: 2000 },
  );
});

test('keeps the conditions of a half-typed query in order, up to an unclosed quote', () => {
  const piece = fc.constantFrom('a=1', 'b = 1', 'c="1"', 'AND', 'OR', 'NOT', '!', '(', ')');
  const conditionsIn = (text: string) => text.match(/[abc] ?= ?"?1/g);
  fc.assert(
    fc.property(
      fc.array(piece, { maxLength: 7 }),
      fc.constantFrom('', ' "', ' d="x y'),
      (pieces, end) => {
        const query = pieces.join(' ');
        expect(conditionsIn(partsOf(query + end).join(' '))).toEqual(conditionsIn(query));
      },
    ),
    { numRuns: 2000 },
  );
});
