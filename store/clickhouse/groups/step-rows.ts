import { createHash } from 'node:crypto';
import { ByteWriter } from '../../../proto/bytes/byte-writer';
import { SIZES } from '../../charts/intervals';
import {
  COUNTERS,
  callerKey,
  type GroupList,
  NO_CALLER,
  subjectKey,
  Tally,
} from '../../groups/cells';
import { getOrMake } from '../../groups/group-source';
import { CURSOR_PART } from '../charts/schema';
import { writeInt16, writeInt64 } from '../rows/encode';
import { NAMES_PART } from './schema';

export const NO_CALLER_ID = 0;
const YEAR_SECONDS = 365 * 86_400;
const LONGEST_SIZE = SIZES[SIZES.length - 1];

/** The fields of `cursorOf`. */
export interface NextCursor {
  readonly step: number;
  readonly author: string;
  readonly second: number;
  readonly horizon: bigint;
  readonly done: readonly bigint[];
}

type Key = readonly [part: number, size: number, minute: number, subject: number, caller: number];

interface Row {
  readonly key: Key;
  readonly changedSecond: number;
  readonly tally?: Tally;
  readonly name?: string;
  readonly cursor?: NextCursor;
}

/** All that a step writes, as rows of `GROUP_ROLLUP_COLUMNS` in RowBinary. */
export function encodeStep(lists: Iterable<GroupList>, cursor: NextCursor): Buffer {
  const rows = new ByteWriter(4096);
  const write = (row: Row): void => writeRow(rows, row, cursor.step);
  // An interval's errors must not expire before its traffic, or their next one would look new.
  const changedAt = (size: number): number => Math.ceil(cursor.second / (60 * size)) * 60 * size;

  const ids = new Map<object, number>([[NO_CALLER, NO_CALLER_ID]]);
  // A name is written with every step that uses it, so it expires no sooner than its cells.
  const idOf = <Name extends object>(named: Name, keyOf: (named: Name) => string): number =>
    getOrMake(ids, named, () => {
      const { name, id } = storedNameOf(named, keyOf);
      write({ key: [NAMES_PART, 0, 0, id, 0], changedSecond: changedAt(LONGEST_SIZE), name });
      return id;
    });

  let cells = [...lists]
    .sort((a, b) => a.minute - b.minute)
    .flatMap(({ part, minute, cells }) =>
      cells.map(({ subject, caller, tally }) => ({
        key: [part, 1, minute, idOf(subject, subjectKey), idOf(caller, callerKey)] as Key,
        tally,
      })),
    );
  for (const size of SIZES) {
    if (size > 1) cells = summed(cells, size);
    for (const { key, tally } of cells) write({ key, tally, changedSecond: changedAt(size) });
  }
  // The cursor must outlast the outlines, however short the retention.
  write({ key: [CURSOR_PART, 0, 0, 0, 0], changedSecond: cursor.second + YEAR_SECONDS, cursor });
  return rows.written();
}

/** A counter gives the same objects from step to step, and these go when it forgets them. */
const storedNames = new WeakMap<object, { name: string; id: number }>();

function storedNameOf<Name extends object>(named: Name, keyOf: (named: Name) => string) {
  let stored = storedNames.get(named);
  if (!stored) {
    const name = keyOf(named);
    // 53 bits, which a number holds exactly.
    const id = Number(createHash('sha256').update(name).digest().readBigUInt64BE() >> 11n);
    stored = { name, id };
    storedNames.set(named, stored);
  }
  return stored;
}

type Cell = { key: Key; tally: Tally };

/** @param cells in order of time, which the sums keep */
function summed(cells: readonly Cell[], size: number): Cell[] {
  const sums: Cell[] = [];
  /** By subject, then by caller, then by part: the sum of the latest interval. */
  const latest = new Map<number, Map<number, Cell[]>>();
  for (const { key, tally } of cells) {
    const [part, , minute, subject, caller] = key;
    const start = minute - (minute % size);
    const byPart = getOrMake(
      getOrMake(latest, subject, () => new Map<number, Cell[]>()),
      caller,
      (): Cell[] => [],
    );
    if (byPart[part]?.key[2] !== start) {
      byPart[part] = { key: [part, size, start, subject, caller], tally: new Tally() };
      sums.push(byPart[part]);
    }
    byPart[part].tally.add(tally);
  }
  return sums;
}

const NO_TALLY = new Tally();
const NO_CURSOR_BYTES = new Uint8Array(8 + 1 + 4 + 16 + 1);

function writeRow(rows: ByteWriter, row: Row, step: number): void {
  const { key, changedSecond, tally = NO_TALLY, name = '', cursor } = row;
  const [part, size, minute, subject, caller] = key;
  rows.byte(part);
  writeInt16(rows, size);
  writeUint32(rows, minute);
  writeInt64(rows, subject);
  writeInt64(rows, caller);
  for (const counter of COUNTERS) rows.doubleLittleEndian(tally[counter]);
  writeDurations(rows, tally);
  rows.doubleLittleEndian(tally.firstUs);
  rows.doubleLittleEndian(tally.lastUs);
  writeInt64(rows, tally.example === undefined ? 0 : step);
  rows.sizedText(tally.example ?? '');
  rows.sizedText(name);
  writeUint32(rows, changedSecond);
  if (cursor) writeCursor(rows, cursor);
  else rows.raw(NO_CURSOR_BYTES);
}

/** A `Histogram` would leave out the negative counts, by which calls are taken back. */
function writeDurations(rows: ByteWriter, { durations = [] }: Tally): void {
  const counts = new Map<number, number>();
  for (const buckets of durations as number[][]) {
    for (const signed of buckets) {
      const bucket = signed < 0 ? ~signed : signed;
      counts.set(bucket, (counts.get(bucket) ?? 0) + (signed < 0 ? -1 : 1));
    }
  }
  rows.varint32(counts.size);
  for (const bucket of counts.keys()) writeInt16(rows, bucket);
  rows.varint32(counts.size);
  for (const count of counts.values()) writeInt64(rows, count);
}

function writeCursor(rows: ByteWriter, { step, author, second, horizon, done }: NextCursor): void {
  writeInt64(rows, step);
  rows.sizedText(author);
  writeUint32(rows, second);
  writeUint128(rows, horizon);
  rows.varint32(done.length);
  for (const batch of done) writeUint128(rows, batch);
}

function writeUint32(rows: ByteWriter, value: number): void {
  const start = rows.claim(4);
  rows.view.setUint32(start, value, true);
}

function writeUint128(rows: ByteWriter, value: bigint): void {
  const start = rows.claim(16);
  rows.view.setBigUint64(start, value, true);
  rows.view.setBigUint64(start + 8, value >> 64n, true);
}
