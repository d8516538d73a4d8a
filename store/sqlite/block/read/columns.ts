import { isAscii } from 'node:buffer';
import type { ByteReader } from '../../../../proto/bytes/byte-reader';
import { readBits } from '../bits';
import { Column, Parent } from '../layout';

/** Shared by all columns that hold only zeros. Columns are never written to. */
const ZEROS = new Uint32Array(1024);

const MIN_COPIED_BYTES = 128;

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
  // In most columns every number is one byte, and a native copy is several times as fast as the loop.
  const run = end - start >= MIN_COPIED_BYTES && bytes.subarray(start, end);
  if (run && isAscii(run)) {
    column.set(run);
    count = run.length;
  }
  for (let at = start + count; at < end; ) {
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

/** For each span, its indexes into the lists that do not have one entry per span. */
export class Rows {
  readonly trace: Int32Array;
  /** The number of its parent's span id, or -1. */
  readonly parent: Int32Array;
  readonly resource: Int32Array;
  readonly scope: Int32Array;
  /** Its own list of attributes. Those of its events and its links follow. */
  readonly list: Int32Array;
  readonly firstEvent: Int32Array;
  readonly firstLink: Int32Array;
  /** For each resource and each scope, its list of attributes. */
  readonly resourceLists: number[] = [];
  readonly scopeLists: number[] = [];

  constructor(columns: readonly Uint32Array[], spanCount: number) {
    const all = new Int32Array(7 * spanCount);
    const part = (index: number): Int32Array =>
      all.subarray(index * spanCount, (index + 1) * spanCount);
    this.trace = part(0);
    this.parent = part(1);
    this.resource = part(2);
    this.scope = part(3);
    this.list = part(4);
    this.firstEvent = part(5);
    this.firstLink = part(6);
    this.#indexIds(columns[Column.Trace], columns[Column.Parent]);
    this.#indexParts(columns);
  }

  #indexIds(tracesBack: Uint32Array, parents: Uint32Array): void {
    let [traces, outsideParent] = [0, parents.length];
    for (let row = 0; row < parents.length; row++) {
      this.trace[row] = tracesBack[row] === 0 ? traces++ : traces - tracesBack[row];
      const zigzag = parents[row] - Parent.Known;
      if (zigzag >= 0) this.parent[row] = row + ((zigzag >>> 1) ^ -(zigzag & 1));
      else this.parent[row] = parents[row] === Parent.Outside ? outsideParent++ : -1;
    }
  }

  #indexParts(columns: readonly Uint32Array[]): void {
    const [nextResource, nextScope] = [columns[Column.NextResource], columns[Column.NextScope]];
    const [eventCounts, linkCounts] = [columns[Column.EventCount], columns[Column.LinkCount]];
    let [lists, events, links] = [0, 0, 0];
    for (let row = 0; row < eventCounts.length; row++) {
      if (nextResource[row] === 1) this.resourceLists.push(lists++);
      if (nextScope[row] === 1) this.scopeLists.push(lists++);
      this.resource[row] = this.resourceLists.length - 1;
      this.scope[row] = this.scopeLists.length - 1;
      this.list[row] = lists;
      this.firstEvent[row] = events;
      this.firstLink[row] = links;
      events += eventCounts[row];
      links += linkCounts[row];
      lists += 1 + eventCounts[row] + linkCounts[row];
    }
  }
}
