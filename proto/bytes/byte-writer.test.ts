import fc from 'fast-check';
import { expect, it } from 'vitest';
import { int64s } from '../../test/support/arbitraries';
import { ByteReader } from './byte-reader';
import { ByteWriter } from './byte-writer';
import { encodedName } from './encoded-names';
import { high32, low32, signed64 } from './int64';

it('reads back any 64-bit integer, while the buffer grows', () => {
  fc.assert(
    fc.property(fc.array(int64s), (values) => {
      const writer = new ByteWriter(1);
      for (const value of values) writer.varint64(high32(value), low32(value));
      const reader = new ByteReader(writer.written());
      const read = values.map(() => {
        reader.varint64();
        return signed64(reader.high, reader.low);
      });
      expect([read, reader.remaining]).toEqual([values, 0]);
    }),
  );
});

it.each([0, 63, 64, 65, 127, 128, 16_383, 16_384, 2_097_152])(
  'reads back a text of %i bytes behind its length',
  (length) => {
    for (const text of ['x'.repeat(length), `${'x'.repeat(length)}é😀`]) {
      const writer = new ByteWriter(1);
      writer.sizedText(text);
      const reader = new ByteReader(writer.written());
      expect(reader.text(reader.varint32()) === text).toBe(true);
      expect(reader.remaining).toBe(0);
    }
  },
);

it('decodes any bytes as Node does, however much they look like a text it has seen', () => {
  fc.assert(
    fc.property(fc.uint8Array({ minLength: 1, maxLength: 70, size: 'max' }), (bytes) => {
      for (let at = 0; at < bytes.length; at++) {
        bytes[at] ^= 1;
        expect(new ByteReader(bytes).text(bytes.length)).toBe(Buffer.from(bytes).toString());
      }
    }),
  );
});

it('refuses an integer that never ends', () => {
  expect(() => new ByteReader(Buffer.alloc(20, 0x80)).varint32()).toThrow(/longer than ten bytes/);
});

it('writes the same for a key and its value, however often they come', () => {
  const texts = fc.constantFrom(
    '',
    'a',
    '__proto__',
    '7',
    'é'.repeat(32),
    'é'.repeat(33),
    'x'.repeat(65),
    '\ud800',
  );
  fc.assert(
    fc.property(fc.array(fc.tuple(texts, texts, fc.nat(3))), (runs) => {
      const writer = new ByteWriter(1);
      const pairs = runs.flatMap(([key, value, repeats]) => Array(repeats + 1).fill([key, value]));
      for (const [key, value] of pairs)
        writer.position = writer.valueAt(
          writer.nameAt(writer.position, key),
          value,
          encodedName(key),
        );
      expect(writer.written().toString()).toBe(pairs.flat().join('').toWellFormed());
    }),
  );
});
