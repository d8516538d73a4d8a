import type { ByteReader } from '../../../proto/bytes/byte-reader';
import type { ByteWriter } from '../../../proto/bytes/byte-writer';

/*
 * Base-128 integers of up to 53 bits. A signed one keeps its sign in the lowest bit of its first
 * byte: doubling the whole number, as zigzag coding does, would cost a double its last digit.
 */

export function writeSigned(writer: ByteWriter, value: number): void {
  const magnitude = Math.abs(value);
  const rest = Math.floor(magnitude / 64);
  writer.byte(((magnitude - rest * 64) << 1) | (value < 0 ? 1 : 0) | (rest > 0 ? 0x80 : 0));
  if (rest > 0) writer.varint64(Math.floor(rest / 2 ** 32), rest | 0);
}

export function readSigned(reader: ByteReader): number {
  const first = reader.byte();
  let magnitude = (first & 0x7f) >> 1;
  if (first >= 0x80) {
    reader.varint64();
    magnitude += (reader.high * 2 ** 32 + (reader.low >>> 0)) * 64;
  }
  return first & 1 ? -magnitude : magnitude;
}
