import fc from 'fast-check';
import { expect, it } from 'vitest';
import { parseGoDurationUs } from '../../query-language/go-duration';
import { texts } from '../../test/support/arbitraries';
import { QueryError } from '../service/errors';
import { parseSearch } from './jaeger-search';
import { UrlParameters } from './parameters';

const NOW_US = 1.8e15;
const parse = (query) => parseSearch(new UrlParameters(query), NOW_US);
const tagsOf = (query) => (parse(query).where as any).of.filter(({ type }) => type === 'tag');

it("has Jaeger's defaults, for absent and for empty parameters", () => {
  const defaults = { fromUs: NOW_US - 48 * 3600e6, toUs: NOW_US, limit: 100 };
  expect(parse('service=a')).toMatchObject(defaults);
  expect(parse('service=a&operation=&tags=&tag=&limit=&start=&minDuration=')).toEqual(
    parse('service=a'),
  );
});

it('splits tag at the first colon, and lets tags win a clash', () => {
  expect(tagsOf('service=a&tag=url:http://x&tag=k:1&tags={"k":"2"}')).toEqual([
    { type: 'tag', key: 'url', text: 'http://x' },
    { type: 'tag', key: 'k', text: '2' },
  ]);
});

it('takes any key and value through tags', () => {
  fc.assert(
    fc.property(texts, texts, (key, text) => {
      const tags = JSON.stringify({ [key]: text });
      expect(tagsOf({ service: 'a', tags })).toEqual([{ type: 'tag', key, text }]);
    }),
  );
});

it.each([
  ['operation=a', /'service' is required/],
  ['service=a&tag=plain', /tag must be key:value/],
  ['service=a&tags={"a":1}', /JSON object of strings/],
  ['service=a&tags=["a"]', /JSON object of strings/],
  ['service=a&tags={', /JSON object of strings/],
  ['service=a&start=yesterday', /start must be a whole number, not "yesterday"/],
  ['service=a&limit=-1', /limit must be from 1 to 10000/],
  ['service=a&minDuration=5', /minDuration must look like 250ms/],
  ['service=a&minDuration=2s&maxDuration=1s', /must not be less/],
])('refuses %s', (query, reason) => {
  expect(() => parse(query)).toThrow(reason);
});

it('answers any text in any parameter with a search or a 400', () => {
  const names = fc.constantFrom(
    'tag',
    'tags',
    'start',
    'end',
    'limit',
    'minDuration',
    'maxDuration',
  );
  fc.assert(
    fc.property(names, fc.oneof(texts, fc.json()), (name, text) => {
      try {
        expect(parse({ service: 'a', [name]: text }).limit).toBeGreaterThan(0);
      } catch (error) {
        expect(error).toBeInstanceOf(QueryError);
      }
    }),
  );
});

it("reads Go's durations", () => {
  const texts = ['0', '1.5s', '.5ms', '20us', '20µs', '1500ns', '0.07s'];
  expect(texts.map(parseGoDurationUs)).toEqual([0, 1.5e6, 500, 20, 20, 1.5, 70_000]);
  fc.assert(
    fc.property(fc.nat(99), fc.nat(59), fc.nat(59), fc.nat(999), (h, m, s, ms) => {
      expect(parseGoDurationUs(`${h}h${m}m${s}s${ms}ms`)).toBe(
        ((h * 60 + m) * 60 + s) * 1e6 + ms * 1e3,
      );
    }),
  );
});
