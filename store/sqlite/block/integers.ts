import type { ByteReader } from '../../../proto/bytes/byte-reader';
import type { ByteWriter } from '../../../proto/bytes/byte-writer';
import { Column, isSigned } from './layout';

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

/** Reads all the columns, each of which stands behind its length in bytes. */
export function readColumns(reader: ByteReader): Float64Array[] {
  const start = reader.position;
  for (let column = 0; column < Column.Count; column++) reader.take(reader.varint32());
  // An integer takes a byte at least, so this holds them all.
  const values = new Float64Array(reader.position - start);
  reader.position = start;
  let count = 0;
  return Array.from({ length: Column.Count }, (_, column) => {
    const first = count;
    count = readColumn(reader, isSigned(column), values, first);
    return values.subarray(first, count);
  });
}

function readColumn(
  reader: ByteReader,
  signed: boolean,
  into: Float64Array,
  first: number,
): number {
  const end = reader.varint32() + reader.position;
  let count = first;
  while (reader.position < end) into[count++] = signed ? readSigned(reader) : reader.varint32();
  return count;
}

function readSigned(reader: ByteReader): number {
  const first = reader.byte();
  let magnitude = (first & 0x7f) >> 1;
  if (first >= 0x80) {
    reader.varint64();
    magnitude += (reader.high * 2 ** 32 + (reader.low >>> 0)) * 64;
  }
  return first & 1 ? -magnitude : magnitude;
}
