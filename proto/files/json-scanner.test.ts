import fc from 'fast-check';
import { expect, it } from 'vitest';
import { damaged } from '../../test/support/arbitraries';
import { scanValue } from './json-scanner';

const documents = fc
  .tuple(fc.jsonValue({ stringUnit: 'binary' }), fc.nat(2))
  .map(([value, indent]) => Buffer.from(JSON.stringify([value], null, indent)));

function parses(bytes: Buffer): boolean {
  try {
    JSON.parse(bytes.toString());
    return true;
  } catch {
    return false;
  }
}

it('finds the end of any value, and asks for more of any part of one', () => {
  fc.assert(
    fc.property(documents, fc.nat(), (document, cut) => {
      expect(scanValue(Buffer.concat([document, Buffer.from(']"')]))).toBe(document.length);
      const offset = cut % document.length;
      expect(scanValue(document.subarray(0, offset))).toMatchObject({ offset });
    }),
  );
});

it('takes what JSON.parse takes, and nothing else', () => {
  fc.assert(
    fc.property(damaged(documents), (damage) => {
      const bytes = Buffer.concat([Buffer.from('['), damage, Buffer.from(']')]);
      const scanned = scanValue(bytes);
      if (typeof scanned === 'number') expect(parses(bytes.subarray(0, scanned))).toBe(true);
      else expect(parses(bytes)).toBe(false);
    }),
  );
});
