import fc from 'fast-check';
import { expect, test } from 'vitest';
import { cell, fitted, widthOf, wrapped } from './columns';
import { paintFor } from './output';

test.each([
  ['plain µs…', 9],
  ['注文を確定', 10],
  ['e\u0301', 1],
  ['👩‍👩‍👧 ❤️', 5],
  ['한글', 4],
])('gives %s %d columns', (text, width) => {
  expect(widthOf(text)).toBe(width);
});

test('cuts between characters, and shows controls as escapes', () => {
  expect(cell('注文を確定', 6)).toBe('注文… ');
  expect(fitted('a\x1b[2J\u202e', 40)).toBe('a\\u001b[2J\\u202e');
  expect(wrapped('one two three', 7)).toEqual(['one two', 'three']);
});

test('a cell of any text stays within its width, and has no control', () => {
  const texts = fc.oneof(fc.string({ unit: 'binary' }), fc.string({ unit: 'grapheme-composite' }));
  fc.assert(
    fc.property(texts, fc.integer({ min: 1, max: 12 }), (text, width) => {
      const shown = cell(text, width);
      expect(shown).not.toMatch(/\p{Cc}|\p{Bidi_Control}/u);
      expect(widthOf(shown.trimEnd()) + shown.length - shown.trimEnd().length).toBeLessThanOrEqual(
        width,
      );
    }),
  );
});

test.each([
  [true, {}, true],
  [false, {}, false],
  [true, { NO_COLOR: '1' }, false],
  [true, { NO_COLOR: '' }, true],
  [true, { TERM: 'dumb' }, false],
  [true, { FORCE_COLOR: '0' }, false],
  [false, { FORCE_COLOR: '1' }, true],
])('on a terminal (%s) with %j, colour is %s', (isTTY, env, coloured) => {
  expect(paintFor({ isTTY }, env)('red', 'x')).toBe(coloured ? '\x1b[31mx\x1b[39m' : 'x');
});
