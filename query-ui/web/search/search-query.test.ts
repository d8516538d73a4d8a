import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseSearch } from '../../api/search-parameters';
import { addressParameters, apiParameters, readQuery } from './search-query';
import { LOOKBACKS } from './time-range';

const NOW_MS = 1_700_000_000_000;
const read = (text: string) => readQuery(new URLSearchParams(text));
const text = fc.string({ unit: 'grapheme' });
const anyQuery = fc.record({
  service: text.map((name) => `s${name}`),
  operation: text,
  tags: fc.dictionary(fc.oneof(text, fc.constant('__proto__')), text).map(Object.entries),
  lookback: fc.constantFrom(...LOOKBACKS),
  start: fc.constant(''),
  end: fc.constant(''),
  minDuration: fc.constantFrom('', '1ms'),
  maxDuration: fc.constantFrom('', '1.5s'),
  limit: fc.integer({ min: 1, max: 100 }).map(String),
});

test("a link from Jaeger keeps its own start and end, not its lookback's", () => {
  const { query } = read(
    'end=1600003600000000&limit=5&lookback=1h&maxDuration&minDuration=1s&service=a' +
      '&start=1600000000000000&tags=%7B%22error%22%3A%22true%22%7D&tag=url:http://x',
  );
  expect(Object.fromEntries(apiParameters(query, NOW_MS))).toEqual({
    service: 'a',
    tags: '{"url":"http://x","error":"true"}',
    start: '1600000000000000',
    end: '1600003600000000',
    minDuration: '1s',
    limit: '5',
  });
});

test('a lookback counts back from now and leaves the end to the server', () => {
  expect(String(apiParameters(read('lookback=5m').query, NOW_MS))).toBe(
    'start=1699999700000000&limit=20',
  );
});

test('defaults stay out of the address', () => {
  expect(String(addressParameters(read('service=a&lookback=custom').query))).toBe('service=a');
});

test.each(['tags={', 'tags=[]', 'tags=7', 'tags={"id":567036784275220050}', 'tag=error'])(
  'reports %s, so that it is not searched without',
  (link) => {
    expect(read(link).problem).toContain('In a link');
  },
);

test('any search comes back from its address unchanged', () => {
  fc.assert(
    fc.property(anyQuery, (query) => {
      expect(read(String(addressParameters(query)))).toEqual({ query });
    }),
  );
});

test('the server reads the very tags that were asked for', () => {
  fc.assert(
    fc.property(anyQuery, (query) => {
      const { where } = parseSearch(new URLSearchParams(String(apiParameters(query, NOW_MS))), 0);
      const tags = (where as any).of.filter(({ type }: any) => type === 'tag');
      expect(tags.map(({ key, text }: any) => [key, text])).toEqual(query.tags);
    }),
  );
});

test('whatever a link holds as tags, only text comes out', () => {
  fc.assert(
    fc.property(fc.oneof(fc.json(), text), (tags) => {
      const { query } = readQuery(new URLSearchParams({ tags }));
      expect(query.tags.flat().filter((part) => typeof part !== 'string')).toEqual([]);
    }),
  );
});
