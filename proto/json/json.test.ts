import fc from 'fast-check';
import { expect, it } from 'vitest';
import { int64s, spanIds, traceIds } from '../../test/support/arbitraries';
import { DecodeError } from '../decode-error';
import { idOf, integerOf } from './json-values';
import { parseJson } from './parse-json';

it('parses as JSON.parse does, but for integers that a double cannot hold', () => {
  fc.assert(
    fc.property(fc.jsonValue(), int64s, fc.string(), (value, integer, text) => {
      const small = JSON.stringify(value, (_, item) =>
        typeof item === 'number' && Math.abs(item) >= 2 ** 53 ? 0 : item,
      );
      const decoy = JSON.stringify(`${text}:${integer}`);
      const exact = Number.isSafeInteger(Number(integer)) ? Number(integer) : String(integer);
      expect(
        parseJson(Buffer.from(`\ufeff[${decoy},\r\n ${integer}, 12345678901234567.5, ${small}]`)),
      ).toEqual([JSON.parse(decoy), exact, 12345678901234568, JSON.parse(small)]);
    }),
  );
});

it('gives the position of an error in the text that was sent', () => {
  expect(() => parseJson('[12345678901234567890 1]')).toThrow(/not JSON: .*position 22/);
});

it.each([
  ['1544712660123456789', 1544712660123456789n],
  ['1.544712660123456789e18', 1544712660123456789n],
  [1e21, 10n ** 21n],
  [-1.9, -1n],
  ['5e-3', 0n],
  [{ low: -1, high: 1, unsigned: true }, 0x1_ffff_ffffn],
  [null, 0n],
])('reads %j as an integer', (json, expected) => {
  expect(integerOf(json, 'it')).toBe(expected);
});

it('reads an id from hex of any case and length, from a UUID, and from base64', () => {
  fc.assert(
    fc.property(fc.oneof(traceIds, spanIds), (id) => {
      const bytes = Buffer.from(id, 'hex');
      const uuid = id.replace(/^(.{8})(.{4})(.{4})(.{4})(?=.{12}$)/, '$1-$2-$3-$4-');
      for (const text of [
        id.toUpperCase(),
        id.replace(/^0+/, ''),
        uuid,
        bytes.toString('base64'),
      ]) {
        expect(idOf(text, 'it', bytes.length as 8 | 16)).toBe(id);
      }
    }),
  );
});

it.each(['xyz', 'f'.repeat(17), {}, 1.5])('refuses the span id %j', (json) => {
  expect(() => idOf(json, 'spanId', 8)).toThrow(DecodeError);
});
