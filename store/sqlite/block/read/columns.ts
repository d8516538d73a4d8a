import type { ByteReader } from '../../../../proto/bytes/byte-reader';
import { readBits } from '../bits';
import { Column } from '../layout';

/** Shared by the columns that hold nothing else. Nobody writes to a column. */
const ZEROS = new Uint32Array(1024);

/** Reads what each `ColumnWriter` has written. */
export function readColumns(reader: ByteReader): Uint32Array[] {
  const start = reader.position;
  let total = 0;
  for (let column = 0; column < Column.Count; column++) {
    const [count, length] = [reader.varint32(), reader.varint32()];
    reader.take(length);
    if (length > 0) total += count;
  }
  const all = new Uint32Array(total);
  const columns: Uint32Array[] = [];
  reader.position = start;
  for (let first = 0; columns.length < Column.Count; ) {
    const [count, length] = [reader.varint32(), reader.varint32()];
    if (length === 0) columns.push(ZEROS.subarray(0, count));
    else {
      const column = all.subarray(first, first + count);
      readColumn(reader.bytes, reader.take(length), reader.position, column);
      columns.push(column);
      first += count;
    }
  }
  return columns;
}

function readColumn(bytes: Buffer, start: number, end: number, column: Uint32Array): void {
  let count = 0;
  for (let at = start; at < end; ) {
    let number = bytes[at++];
    if (number > 0x7f) {
      number &= 0x7f;
      for (let shift = 7; bytes[at - 1] > 0x7f; shift += 7) number |= (bytes[at++] & 0x7f) << shift;
    }
    column[count++] = number;
  }
  if (count < column.length) column.fill(column[count - 1], count);
}

/** The numbers that the columns of times stand for, with the starts summed up. */
export class Times {
  readonly startUs: Float64Array;
  readonly startNanos: Float64Array;
  readonly endUs: Float64Array;
  readonly endNanos: Float64Array;
  readonly eventUs: Float64Array;
  readonly eventNanos: Float64Array;
  /** Where their bits end. */
  readonly endBit: number;

  constructor(columns: readonly Uint32Array[], view: DataView, firstBit: number) {
    const lengths = columns.slice(Column.FirstTime);
    const all = new Float64Array(lengths.reduce((sum, { length }) => sum + length, 0));
    let [first, bit] = [0, firstBit];
    [this.startUs, this.startNanos, this.endUs, this.endNanos, this.eventUs, this.eventNanos] =
      lengths.map((column) => {
        const times = all.subarray(first, first + column.length);
        first += column.length;
        bit = readTimes(column, view, bit, times);
        return times;
      });
    this.endBit = bit;
    const { startUs } = this;
    for (let row = 1; row < startUs.length; row++) startUs[row] += startUs[row - 1];
  }
}

const HIGHEST_BIT = Float64Array.from({ length: 65 }, (_, length) => 2 ** (length - 1));

function readTimes(column: Uint32Array, view: DataView, from: number, into: Float64Array): number {
  let bit = from;
  for (let index = 0; index < column.length; index++) {
    const length = column[index] >> 1;
    if (length === 0) continue;
    const sign = 1 - 2 * (column[index] & 1);
    into[index] = sign * (HIGHEST_BIT[length] + readBits(view, bit, length - 1));
    bit += length - 1;
  }
  return bit;
}
