import fc from 'fast-check';
import { expect, it } from 'vitest';
import { BitWriter, bitLength, readBits } from './bits';

it('gives back the lowest bits of numbers of any width', () => {
  const writer = new BitWriter();
  const fields = fc.array(fc.tuple(fc.maxSafeNat(), fc.nat(53)), { size: 'medium' });
  const property = fc.property(fields, (written) => {
    writer.clear();
    for (const [value, bits] of written) writer.write(value, bits);
    const { buffer } = new Uint8Array(writer.finish());
    let position = 0;
    for (const [value, bits] of written) {
      expect(readBits(new DataView(buffer), position, bits)).toBe(value % 2 ** bits);
      position += bits;
    }
  });
  fc.assert(property);
});

it('counts the bits on both sides of each power of two', () => {
  for (let bits = 0; bits <= 53; bits++) {
    expect([bitLength(2 ** bits - 1), bitLength(2 ** bits)]).toEqual([bits, bits + 1]);
  }
});
