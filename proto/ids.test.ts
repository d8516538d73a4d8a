import fc from 'fast-check';
import { expect, it } from 'vitest';
import { spanIds, traceIds } from '../test/support/arbitraries';
import { hex64, hexToInt32, parseTraceId, shortTraceId } from './ids';

it('takes an id to words and back, whatever its case', () => {
  fc.assert(
    fc.property(spanIds, (id) => {
      expect(hex64(hexToInt32(id, 0), hexToInt32(id.toUpperCase(), 8))).toBe(id);
    }),
  );
});

it('reads a trace id with any padding and case', () => {
  fc.assert(
    fc.property(traceIds, (id) => {
      expect(parseTraceId(id.replace(/^0+/, '').toUpperCase())).toBe(id);
      expect(parseTraceId(shortTraceId(id))).toBe(id);
    }),
  );
});

it.each(['', 'xyz', '0x12', 'a'.repeat(33), ' ab', 'ab\n'])('refuses %j as a trace id', (text) => {
  expect(parseTraceId(text)).toBeUndefined();
});
