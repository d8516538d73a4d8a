import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decide } from '../../../../query-language/condition';
import { parseQuery } from '../../../../query-language/parse';
import { mistakeIn, partsOf, replacing } from './query-parts';

test.each([
  ['', 'service=new'],
  ['a=1 AND service.name = "o d" NOT b', 'a=1 service=new NOT b'],
  ['NOT service=x (service=a* OR service=b) c', 'service=new c'],
  ['service=a OR error=true', '(service=a OR error=true) service=new'],
  ['"service"=x trace.service=y', '"service"=x trace.service=y service=new'],
  ['service=old duration>2', 'service=new duration>2'],
])('puts a service into %j', (query, expected) => {
  expect(replacing(query, ['service'], ['service=new'])).toBe(expected);
});

test('the parts of any query mean together what it means', () => {
  const piece = fc.constantFrom('a=1', 'b = 1', 'c="1"', 'AND', 'OR', 'NOT', '!', '(', ')', '"');
  const meaning = (query: string, keys: string[]) =>
    decide(parseQuery(query), (part) => part.type === 'tag' && keys.includes(part.key));
  fc.assert(
    fc.property(fc.array(piece, { maxLength: 7 }), fc.subarray([...'abc']), (pieces, keys) => {
      const query = pieces.join(' ');
      const parts = partsOf(query);
      if (mistakeIn(query)) return;
      expect(meaning(parts.toReversed().join(' '), keys)).toBe(meaning(query, keys));
    }),
    { numRuns: 2000 },
  );
});
