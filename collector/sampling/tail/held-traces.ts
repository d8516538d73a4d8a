import type { Span } from '../../../proto/span';
import { addWarning } from '../../../proto/warnings';
import type { Condition } from '../../../query-language/condition';
import { Policy } from './policy';
import { copyOfId, RecentIds } from './recent-ids';
import { type Parcel, SpanShelf } from './span-shelf';

export interface TailSettings {
  readonly keep: Condition;
  /** Of the traces that do not match, from 0 to 1. */
  readonly share: number;
  readonly waitMs: number;
  readonly maxBytes: number;
}

export type TailEvent = 'matched' | 'sampled_out' | 'early' | 'late_match';

interface Round {
  readonly kept: Span[];
  readonly dropped: Span[];
}

interface HeldTrace {
  readonly traceId: string;
  readonly dueAtMs: number;
  /** The one that its first spans failed. */
  readonly policy: Policy;
  readonly parcels: Parcel[];
  bytes: number;
}

/** A trace is decoded whole to be judged, and then takes several times this. */
const MAX_TRACE_BYTES = 16 * 1024 * 1024;
/** So much is decoded at a time, which keeps the event loop turning. */
const ROUND_BYTES = 1024 * 1024;

/** The traces that wait for a decision, and the decisions of the recent past. */
export class HeldTraces {
  #policy: Policy;
  readonly #shelf = new SpanShelf();
  /** Oldest first, which is also the order in which they are due. */
  readonly #undecided = new Map<string, HeldTrace>();
  readonly #decided = new Map<Parcel, keyof Round>();
  // Apart, so that the many that are dropped do not push out the few that are kept.
  readonly #kept: RecentIds;
  readonly #dropped: RecentIds;

  constructor(
    private readonly settings: TailSettings,
    private readonly note: (event: TailEvent) => void,
  ) {
    this.#policy = new Policy(settings.keep, settings.share);
    this.#kept = new RecentIds(settings.maxBytes / 8);
    this.#dropped = new RecentIds(settings.maxBytes / 8);
  }

  get bytes(): number {
    return this.#shelf.bytes;
  }

  get isOverfull(): boolean {
    return this.bytes > (this.settings.maxBytes * 3) / 4;
  }

  /** It holds for the traces that wait, too. */
  changePolicy({ keep, share }: Pick<TailSettings, 'keep' | 'share'>): void {
    this.#policy = new Policy(keep, share);
  }

  isInShare(traceId: string): boolean {
    return this.#policy.isInShare(traceId);
  }

  /** Whether these spans of one trace are to be stored now. If so, its held ones follow. */
  keeps(spans: readonly Span[]): boolean {
    const { traceId } = spans[0];
    if (this.#policy.isInShare(traceId)) return true;
    if (!this.#kept.has(traceId)) {
      if (!this.#policy.keepsPart(spans)) return false;
      const isLate = this.#dropped.has(traceId);
      this.note(isLate ? 'late_match' : 'matched');
      if (isLate) addWarning(spans[0], 'Tail sampling had dropped earlier spans of this trace.');
    }
    this.#kept.add(traceId);
    const held = this.#undecided.get(traceId);
    if (held) this.#release(held, 'kept');
    return true;
  }

  /** Takes spans of one trace for which `keeps` was false. It may have been decided since. */
  hold(spans: readonly Span[], nowMs: number): void {
    const parcel = this.#shelf.put(spans);
    const { traceId } = spans[0];
    if (this.#kept.has(traceId) || this.#dropped.has(traceId)) {
      this.#decided.set(parcel, this.#kept.has(traceId) ? 'kept' : 'dropped');
      return;
    }
    let trace = this.#undecided.get(traceId);
    if (trace) trace.parcels.push(parcel);
    else {
      const dueAtMs = nowMs + this.settings.waitMs;
      trace = {
        traceId: copyOfId(traceId),
        dueAtMs,
        policy: this.#policy,
        parcels: [parcel],
        bytes: 0,
      };
      this.#undecided.set(trace.traceId, trace);
    }
    trace.bytes += parcel.bytes;
    if (trace.bytes > MAX_TRACE_BYTES) {
      this.note('early');
      this.#release(trace, this.#judge(trace).verdict);
    }
  }

  /** Gives up some of what is decided, is due, or must make room. Undefined when nothing is. */
  takeRound(nowMs: number): Round | undefined {
    const round: Round = { kept: [], dropped: [] };
    let bytes = 0;
    const take = (parcels: Parcel[], spans: Span[], verdict: keyof Round): void => {
      for (const span of spans) round[verdict].push(span);
      for (const parcel of parcels) {
        this.#shelf.remove(parcel);
        bytes += parcel.bytes;
      }
    };
    for (const [parcel, verdict] of this.#decided) {
      if (bytes >= ROUND_BYTES) break;
      this.#decided.delete(parcel);
      take([parcel], this.#shelf.read(parcel), verdict);
    }
    for (const trace of this.#undecided.values()) {
      const isDue = trace.dueAtMs <= nowMs;
      if (bytes >= ROUND_BYTES || !(isDue || this.isOverfull)) break;
      if (!isDue) this.note('early');
      this.#undecided.delete(trace.traceId);
      const { spans, verdict } = this.#judge(trace);
      take(trace.parcels, spans, verdict);
    }
    return bytes > 0 ? round : undefined;
  }

  #judge({ traceId, parcels, policy }: HeldTrace): { spans: Span[]; verdict: keyof Round } {
    const spans = parcels.flatMap((parcel) => this.#shelf.read(parcel));
    const now = this.#policy;
    const isKept =
      now.keepsWhole(spans) || (now !== policy && (now.isInShare(traceId) || now.keepsPart(spans)));
    (isKept ? this.#kept : this.#dropped).add(traceId);
    this.note(isKept ? 'matched' : 'sampled_out');
    return { spans, verdict: isKept ? 'kept' : 'dropped' };
  }

  #release(trace: HeldTrace, verdict: keyof Round): void {
    this.#undecided.delete(trace.traceId);
    for (const parcel of trace.parcels) this.#decided.set(parcel, verdict);
  }
}
