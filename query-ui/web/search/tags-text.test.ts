import fc from 'fast-check';
import { expect, test } from 'vitest';
import { formatTags, parseTags } from './tags-text';

const tricky = fc.string({ unit: fc.constantFrom(...'ab =="\'\\\n\t#&+:é😀') });

test.each([
  ['  ', {}],
  ['error=true http.status_code=500', { error: 'true', 'http.status_code': '500' }],
  ['guid:x-request-id=7', { 'guid:x-request-id': '7' }],
  ['url=/customer?customer=123&a=b+c#d', { url: '/customer?customer=123&a=b+c#d' }],
  ['foo = "bar"', { foo: 'bar' }],
  ['a=foo bar b=2', { a: 'foo bar', b: '2' }],
  ['a=1 b = 2', { a: '1', b: '2' }],
  [`sql="id = 1" 'my key'='say "hi"'`, { sql: 'id = 1', 'my key': 'say "hi"' }],
  [`name=O'Brien path="C:\\temp"`, { name: "O'Brien", path: 'C:\\temp' }],
  ['id=567036784275220050 empty=""', { id: '567036784275220050', empty: '' }],
])('reads %s', (text, tags) => {
  expect(parseTags(text)).toEqual({ tags: Object.entries(tags) });
});

test.each([
  ['error', 'Give “error” a value'],
  ['=true', 'Put a key before'],
  ['a="open', 'not closed'],
  ['a=1 a=2', '“a” is there twice'],
])('says what is wrong with %s', (text, problem) => {
  expect(parseTags(text).problem).toContain(problem);
});

test('reads back any tags that it wrote', () => {
  const anyTags = fc.uniqueArray(fc.tuple(tricky, tricky), { selector: ([key]) => key });
  fc.assert(
    fc.property(anyTags, (tags) => {
      expect(parseTags(formatTags(tags))).toEqual({ tags });
    }),
  );
});

test('gives any text a problem, or tags that survive being written again', () => {
  fc.assert(
    fc.property(tricky, (text) => {
      const parsed = parseTags(text);
      if ('tags' in parsed) expect(parseTags(formatTags(parsed.tags))).toEqual(parsed);
      else expect(parsed.problem).toMatch(/\.$/);
    }),
  );
});
