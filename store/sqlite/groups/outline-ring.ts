import { randomInt } from 'node:crypto';
import type { SpanKind } from '../../../proto/span';
import { scramble } from '../../charts/span-ring';
import type { CountedOutline } from '../../groups/group-counter';
import { NO_TEXT, TextTable } from './text-table';

/** What is kept of a span. Ids are hashes, and texts are numbers in a `TextTable`. */
export const enum Slot {
  Trace,
  Id,
  ParentId,
  /** `Mark`s, and its kind in the lowest three bits. */
  Marks,
  Service,
  Environment,
  Version,
  Operation,
  Signature,
  Statement,
  System,
  /** The sequence number of the span before it in its hash chain. */
  Next,
  Count,
}

export const enum Mark {
  Failed = 1 << 3,
  HasFailureStatus = 1 << 4,
  HasParent = 1 << 5,
  /** It, or an earlier span of its trace, has failed or has a statement. */
  TraceMatters = 1 << 6,
  /** A later span of its trace has come. */
  IsFollowed = 1 << 7,
}

/** The row that a reader fills, span after span. */
export interface RingRow {
  readonly slots: Int32Array;
  startUs: number;
  durationUs: number;
  /** As in `CountedOutline`. */
  traceId: string;
}

/** Of a longer trace only the latest are looked at, so that an endless one cannot stall counting. */
export const MAX_TRACE_SPANS = 20_000;
const NONE = -1;

/**
 * The outlines of the latest spans, by trace. As in `SpanRing`, a hash table chains them from newest to
 * oldest by their sequence numbers, and a chain ends at a number that is too old.
 */
export class OutlineRing {
  readonly texts = new TextTable();
  /** How many of the latest spans `takeChanged` has yet to give. */
  newCount = 0;
  /** As in `SpanRing`. */
  prefetched = 0;
  readonly #slots: Int32Array;
  readonly #times: Float64Array;
  /** By position. Only failed spans have one. */
  readonly #traceIds = new Map<number, string>();
  readonly #heads: Int32Array;
  readonly #mask: number;
  /** Random, so that no sender can choose ids that all fall into one chain. */
  readonly #seed = randomInt(2 ** 31);
  #newest = 0;
  #size = 0;

  /** @param capacity a power of two */
  constructor(readonly capacity: number) {
    this.#slots = new Int32Array(capacity * Slot.Count);
    this.#times = new Float64Array(capacity * 2);
    this.#heads = new Int32Array(capacity);
    this.#mask = capacity - 1;
  }

  add(row: RingRow): void {
    const slots = this.#slots;
    this.#newest = (this.#newest + 1) | 0;
    if (this.#size < this.capacity) this.#size++;
    this.newCount++;
    const position = this.#newest & this.#mask;
    const at = position * Slot.Count;
    if (slots[at + Slot.Marks] & Mark.Failed) this.#traceIds.delete(position);
    for (let slot = 0; slot < Slot.Next; slot++) slots[at + slot] = row.slots[slot];
    this.#times[2 * position] = row.startUs;
    this.#times[2 * position + 1] = row.durationUs;
    if (row.traceId !== '') this.#traceIds.set(position, row.traceId);

    const head = scramble(slots[at + Slot.Trace] ^ this.#seed) & this.#mask;
    const age = (this.#newest - this.#heads[head]) >>> 0;
    this.#heads[head] = this.#newest;
    // An expired link must stay expired, even after the sequence numbers wrap around.
    slots[at + Slot.Next] =
      (this.#newest - (age > 0 && age < this.#size ? age : this.capacity)) | 0;

    if (slots[at + Slot.Marks] & Mark.Failed || slots[at + Slot.Statement] !== NO_TEXT) {
      slots[at + Slot.Marks] |= Mark.TraceMatters;
    }
    const before = this.#before(position);
    if (before === NONE) return;
    slots[at + Slot.Marks] |= slots[before * Slot.Count + Slot.Marks] & Mark.TraceMatters;
    slots[before * Slot.Count + Slot.Marks] |= Mark.IsFollowed;
  }

  /** As `SpanRing.prefetch` does, for the hashes of traces that are about to be added. */
  prefetch(traces: readonly number[]): void {
    const heads = traces.map((trace) => this.#heads[scramble(trace ^ this.#seed) & this.#mask]);
    let sum = 0;
    for (const head of heads) {
      const first = (head & this.#mask) * Slot.Count;
      sum ^= this.#slots[first] ^ this.#slots[first + Slot.Next];
    }
    this.prefetched = sum;
  }

  /**
   * Gives each trace that has something to count, and has grown since the last call.
   * @param take gets its spans in order of arrival, and how many of them it had before
   */
  takeChanged(take: (spans: CountedOutline[], oldCount: number) => void): void {
    const newCount = Math.min(this.newCount, this.#size);
    this.newCount = 0;
    for (let age = newCount - 1; age >= 0; age--) {
      const last = (this.#newest - age) & this.#mask;
      const marks = this.#slots[last * Slot.Count + Slot.Marks];
      if ((marks & (Mark.TraceMatters | Mark.IsFollowed)) !== Mark.TraceMatters) continue;
      const spans: CountedOutline[] = [];
      let oldCount = 0;
      for (let at = last; at !== NONE && oldCount < MAX_TRACE_SPANS; at = this.#before(at)) {
        spans.push(this.#outline(at));
        if (((this.#newest - at) & this.#mask) >= newCount) oldCount++;
      }
      take(spans.reverse(), oldCount);
    }
  }

  /** The position of the span of the same trace that came just before. */
  #before(position: number): number {
    const slots = this.#slots;
    const trace = slots[position * Slot.Count + Slot.Trace];
    for (let at = position; ; ) {
      const link = slots[at * Slot.Count + Slot.Next];
      if ((this.#newest - link) >>> 0 >= this.#size) return NONE;
      at = link & this.#mask;
      if (slots[at * Slot.Count + Slot.Trace] === trace) return at;
    }
  }

  #outline(position: number): CountedOutline {
    const { texts } = this;
    const slots = this.#slots;
    const at = position * Slot.Count;
    const marks = slots[at + Slot.Marks];
    const failed = (marks & Mark.Failed) !== 0;
    return {
      id: slots[at + Slot.Id],
      parentId: marks & Mark.HasParent ? slots[at + Slot.ParentId] : undefined,
      service: texts.text(slots[at + Slot.Service]),
      operation: texts.text(slots[at + Slot.Operation]),
      kind: (marks & 7) as SpanKind,
      startUs: this.#times[2 * position],
      durationUs: this.#times[2 * position + 1],
      failed,
      hasFailureStatus: (marks & Mark.HasFailureStatus) !== 0,
      signature: texts.text(slots[at + Slot.Signature]),
      statement: texts.text(slots[at + Slot.Statement]),
      environment: texts.text(slots[at + Slot.Environment]),
      version: texts.text(slots[at + Slot.Version]),
      system: texts.text(slots[at + Slot.System]),
      traceId: (failed && this.#traceIds.get(position)) || '',
    };
  }
}
