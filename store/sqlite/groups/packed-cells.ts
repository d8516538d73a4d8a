import { MINUTE_US } from '../../../analysis/graph/chart-types';
import { ByteReader } from '../../../proto/bytes/byte-reader';
import { ByteWriter } from '../../../proto/bytes/byte-writer';
import { Histogram, writeCount } from '../../charts/histogram';
import { GroupPart, hasCallers, Tally } from '../../groups/cells';

/*
 * A packed cell is: how much its subject's id is above that of the cell before; in the parts that have
 * one, its caller's id; a byte whose
 * bits say which of the `COUNTERS` are not 0, and whether it has an example; those counters, as zigzag
 * varints; and then the times and the example of an error, or the histogram of a statement.
 */

/** These ids have no row among the names. */
export const NO_CALLER_ID = 0;
export const OTHERS_ID = 1;

const HAS_EXAMPLE = 0x80;
const TRACE_ID_BYTES = 16;
/** In one list. The quietest callers, and then the quietest subjects, count as others. */
export const MAX_GROUP_CELLS = 20_000;

/** Most requests make a call once, so only the difference is stored. These two parts count no requests. */
const usualRequests = (part: GroupPart, calls: number): number =>
  part === GroupPart.Traffic || part === GroupPart.ErrorCallers ? 0 : calls;

// This code is synchronous, so all callers can share one histogram.
const scratch = new Histogram();

/** Adds up the cells that have the same subject and caller. */
export class CellTotals {
  readonly #bySubject = new Map<number, { caller: number; tally: Tally }[]>();
  #size = 0;

  constructor(
    private readonly part: GroupPart,
    private readonly minute: number,
    private readonly maxCells = MAX_GROUP_CELLS,
  ) {}

  /** It may keep the tally, and change it. Later cells must be added later. */
  readonly add = (subject: number, caller: number, tally: Tally): void => {
    const cells = this.#bySubject.get(subject);
    const known = cells?.find((cell) => cell.caller === caller);
    if (known) known.tally.add(tally);
    else {
      if (!cells?.push({ caller, tally })) this.#bySubject.set(subject, [{ caller, tally }]);
      this.#size++;
    }
  };

  /** Gives the id of each subject and caller, some more than once. */
  eachId(take: (id: number) => void): void {
    for (const [subject, callers] of this.#bySubject) {
      take(subject);
      for (const { caller } of callers) take(caller);
    }
  }

  pack(): Buffer {
    if (this.#size > this.maxCells && hasCallers(this.part)) this.#fold('callers');
    if (this.#size > this.maxCells) this.#fold('subjects');
    const writer = new ByteWriter(1024);
    let previous = 0;
    for (const subject of Float64Array.from(this.#bySubject.keys()).sort()) {
      for (const { caller, tally } of this.#bySubject.get(subject) ?? []) {
        if (this.#write(writer, subject - previous, caller, tally)) previous = subject;
      }
    }
    return writer.written();
  }

  /** Keeps half of the limit, so that the cells for the others have room. */
  #fold(what: 'callers' | 'subjects'): void {
    const cells = [...this.#bySubject]
      .flatMap(([subject, callers]) => callers.map((cell) => ({ subject, ...cell })))
      .sort((a, b) => b.tally.savableUs - a.tally.savableUs || b.tally.calls - a.tally.calls);
    this.#bySubject.clear();
    this.#size = 0;
    const otherCaller = hasCallers(this.part) ? OTHERS_ID : NO_CALLER_ID;
    for (const [rank, { subject, caller, tally }] of cells.entries()) {
      if (rank < this.maxCells / 2) this.add(subject, caller, tally);
      else this.add(what === 'subjects' ? OTHERS_ID : subject, otherCaller, tally);
    }
  }

  /** Returns false for a cell that is all 0, which is left out. */
  #write(writer: ByteWriter, subjectStep: number, caller: number, tally: Tally): boolean {
    const { calls, errors, totalUs, requests, repeatedRequests, repeatedCalls, savableUs } = tally;
    const counts = [
      calls,
      errors,
      totalUs,
      requests - usualRequests(this.part, calls),
      repeatedRequests,
      repeatedCalls,
      savableUs,
    ];
    let present = 0;
    for (let at = 0; at < counts.length; at++) if (counts[at] !== 0) present |= 1 << at;
    if (present === 0) return false;
    writeCount(writer, subjectStep);
    if (hasCallers(this.part)) writeCount(writer, caller);
    writer.byte(tally.example ? present | HAS_EXAMPLE : present);
    for (const count of counts) {
      const bounded = Math.min(2 ** 51, Math.abs(count));
      if (count !== 0) writeCount(writer, 2 * bounded - Number(count < 0));
    }
    if (this.part === GroupPart.Errors) {
      const hasTimes = tally.firstUs <= tally.lastUs;
      writeCount(writer, hasTimes ? tally.firstUs - this.minute * MINUTE_US + 1 : 0);
      if (hasTimes) writeCount(writer, tally.lastUs - tally.firstUs);
      if (tally.example) writer.id(tally.example);
    } else if (this.part === GroupPart.Statements) {
      tally.fill(scratch);
      const start = writer.beginSized();
      scratch.write(writer);
      writer.endSized(start);
    }
    return true;
  }
}

/** @throws DecodeError */
export function readGroupCells(
  bytes: Uint8Array,
  part: GroupPart,
  minute: number,
  take: (subject: number, caller: number, tally: Tally) => void,
): void {
  const reader = new ByteReader(bytes);
  const next = (): number => {
    reader.varint64();
    return reader.high * 2 ** 32 + (reader.low >>> 0);
  };
  const nextIf = (isPresent: number): number => {
    const zigzag = isPresent ? next() : 0;
    return zigzag % 2 === 0 ? zigzag / 2 : -(zigzag + 1) / 2;
  };
  for (let subject = 0; reader.remaining > 0; ) {
    subject += next();
    const caller = hasCallers(part) ? next() : NO_CALLER_ID;
    const present = reader.byte();
    const tally = new Tally();
    tally.calls = nextIf(present & 1);
    tally.errors = nextIf(present & 2);
    tally.totalUs = nextIf(present & 4);
    tally.requests = nextIf(present & 8) + usualRequests(part, tally.calls);
    tally.repeatedRequests = nextIf(present & 16);
    tally.repeatedCalls = nextIf(present & 32);
    tally.savableUs = nextIf(present & 64);
    if (part === GroupPart.Errors) {
      const first = next();
      if (first > 0) {
        tally.firstUs = minute * MINUTE_US + first - 1;
        tally.lastUs = tally.firstUs + next();
      }
      if (present & HAS_EXAMPLE) {
        tally.example = reader.bytes.toString('hex', reader.take(TRACE_ID_BYTES), reader.position);
      }
    } else if (part === GroupPart.Statements) {
      tally.durations = [{ bytes, start: reader.take(reader.varint32()), end: reader.position }];
    }
    take(subject, caller, tally);
  }
}
