import fc from 'fast-check';
import { expect, it } from 'vitest';
import { asCsv, asJson, asTable } from './formats';

const written = (format, columns, rows) => [...format({ columns, rows: rows.values() })].join('');

it('aligns text to the left and numbers to the right', () => {
  const rows = [
    ['日本語', 5n],
    ['a\x1b', 1.25],
    [null, null],
  ];
  expect(written(asTable, ['name', 'n'], rows).split('\n')).toEqual([
    'name        n',
    '-------  ----',
    '日本語      5',
    'a\\u001b  1.25',
    'NULL     NULL',
    '',
  ]);
});

it('writes the rows past those that it measures', () => {
  const numbers = Array.from({ length: 1500 }, (_, index) => index);
  const table = written(
    asTable,
    ['n'],
    numbers.map((number) => [number]),
  );
  expect(table.trim().split('\n').slice(2).map(Number)).toEqual(numbers);
});

it('loses no digit and no column in JSON', () => {
  const row = [2n ** 53n + 1n, 7n, Infinity, null, Buffer.of(255)];
  expect(JSON.parse(written(asJson, ['a', 'a', 'b', 'c', 'd'], [row]))).toEqual([
    { a: '9007199254740993', a_2: 7, b: 'Infinity', c: null, d: 'ff' },
  ]);
  expect(written(asJson, ['a'], [])).toBe('[]\n');
});

it('quotes CSV, and keeps formulas as text', () => {
  const row = ['a,"b"\nc', '', null, '=1+1', '-5', -5n];
  expect(written(asCsv, [...'abcdef'], [row])).toBe(`a,b,c,d,e,f\n"a,""b""\nc","",,'=1+1,-5,-5\n`);
});

it('lets no text control the terminal, and reads back from JSON', () => {
  const unit = fc.constantFrom(...'\x1b\x9b\r\n\0\u202e"\\,aé😀');
  fc.assert(
    fc.property(fc.string({ unit }), (text) => {
      for (const format of [asTable, asJson, asCsv]) {
        const output = written(format, [text], [[text]]).replaceAll('\n', '');
        expect(output).not.toMatch(/[\p{Cc}\p{Bidi_Control}]/u);
      }
      expect(JSON.parse(written(asJson, [text], [[text]]))).toEqual([{ [text]: text }]);
    }),
  );
});
