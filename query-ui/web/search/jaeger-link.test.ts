import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseQuery } from '../../../query-language/parse';
import { queryOfLink } from './jaeger-link';

test.each([
  ['service=-&operation=all&tags=&minDuration=&maxDuration=0', ''],
  ['minDuration=1.5s&maxDuration=1m', 'duration>=1.5s duration<=1m'],
  ['tags={"error":"true","kind":"a*","code":500}', 'error=true "kind"="a\\*" code=500'],
  ['tags=a=1 b="c d"&tag=url:http://x', 'a=1 b="c d" url=http://x'],
  ['tags={"id":567036784275220051}', '{"id":567036784275220051}'],
  ['traceID=a1&traceID=b2', '(trace.id=a1 OR trace.id=b2)'],
  ['service=web&q=a OR b', 'service=web (a OR b)'],
])('reads %s', (link, query) => {
  expect(queryOfLink(new URLSearchParams(link))).toBe(query);
});

test('asks for exactly the service and the tag of any link', () => {
  const tricky = fc.string({ unit: fc.constantFrom(...'ab =()*"\'\\\n#&+:é😀'), minLength: 1 });
  fc.assert(
    fc.property(tricky, tricky, tricky, (service, key, text) => {
      const link = new URLSearchParams({ service, tags: JSON.stringify({ [key]: text }) });
      expect(parseQuery(queryOfLink(link))).toHaveProperty('of', [
        { type: 'service', name: service },
        { type: 'tag', key, text },
      ]);
    }),
  );
});
