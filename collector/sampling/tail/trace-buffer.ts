import type { Span } from '../../../proto/span';
import { addWarning } from '../../../proto/warnings';
import type { Condition } from '../../../query-language/condition';
import { Policy } from './policy';
import { type Chunk, SpanBuffer } from './span-buffer';

export interface TailSettings {
  readonly keep: Condition;
  /** Of the traces that do not match, from 0 to 1. */
  readonly sampleRate: number;
  readonly waitMs: number;
  readonly maxBytes: number;
}

export type TailEvent = 'matched' | 'sampled_out' | 'early' | 'late_match';

interface Decided {
  readonly kept: Span[];
  readonly dropped: Span[];
}

interface PendingTrace {
  readonly traceId: string;
  readonly dueAtMs: number;
  /** The policy that its first spans did not match. */
  readonly policy: Policy;
  readonly chunks: Chunk[];
  bytes: number;
}

/** A trace is decoded whole to be decided, and then takes several times this. */
const MAX_TRACE_BYTES = 16 * 1024 * 1024;
/** At most this much is decoded at a time, so that the event loop is not blocked. */
const DRAIN_BYTES = 1024 * 1024;

/** The traces that wait for a decision, and the decisions of the recent past. */
export class TraceBuffer {
  #policy: Policy;
  readonly #spans = new SpanBuffer();
  /** Oldest first, which is also the order in which they are due. */
  readonly #undecided = new Map<string, PendingTrace>();
  readonly #decided = new Map<Chunk, keyof Decided>();
  // Two sets, so that the many that are dropped do not push out the few that are kept.
  readonly #kept: RecentIds;
  readonly #dropped: RecentIds;

  constructor(
    private readonly settings: TailSettings,
    private readonly onEvent: (event: TailEvent) => void,
  ) {
    this.#policy = new Policy(settings.keep, settings.sampleRate);
    this.#kept = new RecentIds(settings.maxBytes / 8);
    this.#dropped = new RecentIds(settings.maxBytes / 8);
  }

  get bytes(): number {
    return this.#spans.bytes;
  }

  get isOverfull(): boolean {
    return this.bytes > (this.settings.maxBytes * 3) / 4;
  }

  /** It also applies to the traces that are buffered. */
  changePolicy({ keep, sampleRate }: Pick<TailSettings, 'keep' | 'sampleRate'>): void {
    this.#policy = new Policy(keep, sampleRate);
  }

  isSampledById(traceId: string): boolean {
    return this.#policy.isSampledById(traceId);
  }

  /** Whether these spans of one trace are to be stored now. If so, its held ones follow. */
  keeps(spans: readonly Span[]): boolean {
    const { traceId } = spans[0];
    if (this.#policy.isSampledById(traceId)) return true;
    if (!this.#kept.has(traceId)) {
      if (!this.#policy.keepsPart(spans)) return false;
      const isLate = this.#dropped.has(traceId);
      this.onEvent(isLate ? 'late_match' : 'matched');
      if (isLate) addWarning(spans[0], 'Tail sampling had dropped earlier spans of this trace.');
    }
    this.#kept.add(traceId);
    const held = this.#undecided.get(traceId);
    if (held) this.#release(held, 'kept');
    return true;
  }

  /** Takes spans of one trace for which `keeps` was false. It may have been decided since. */
  hold(spans: readonly Span[], nowMs: number): void {
    const chunk = this.#spans.put(spans);
    const { traceId } = spans[0];
    if (this.#kept.has(traceId) || this.#dropped.has(traceId)) {
      this.#decided.set(chunk, this.#kept.has(traceId) ? 'kept' : 'dropped');
      return;
    }
    let trace = this.#undecided.get(traceId);
    if (trace) trace.chunks.push(chunk);
    else {
      const dueAtMs = nowMs + this.settings.waitMs;
      trace = {
        traceId: copyOfId(traceId),
        dueAtMs,
        policy: this.#policy,
        chunks: [chunk],
        bytes: 0,
      };
      this.#undecided.set(trace.traceId, trace);
    }
    trace.bytes += chunk.bytes;
    if (trace.bytes > MAX_TRACE_BYTES) {
      this.onEvent('early');
      this.#release(trace, this.#decide(trace).decision);
    }
  }

  /** Removes some traces that are decided, are due, or must make room. Undefined if there are none. */
  takeDecided(nowMs: number): Decided | undefined {
    const decided: Decided = { kept: [], dropped: [] };
    let bytes = 0;
    const take = (chunks: Chunk[], spans: Span[], decision: keyof Decided): void => {
      for (const span of spans) decided[decision].push(span);
      for (const chunk of chunks) {
        this.#spans.remove(chunk);
        bytes += chunk.bytes;
      }
    };
    for (const [chunk, decision] of this.#decided) {
      if (bytes >= DRAIN_BYTES) break;
      this.#decided.delete(chunk);
      take([chunk], this.#spans.read(chunk), decision);
    }
    for (const trace of this.#undecided.values()) {
      const isDue = trace.dueAtMs <= nowMs;
      if (bytes >= DRAIN_BYTES || !(isDue || this.isOverfull)) break;
      if (!isDue) this.onEvent('early');
      this.#undecided.delete(trace.traceId);
      const { spans, decision } = this.#decide(trace);
      take(trace.chunks, spans, decision);
    }
    return bytes > 0 ? decided : undefined;
  }

  #decide({ traceId, chunks, policy }: PendingTrace): { spans: Span[]; decision: keyof Decided } {
    const spans = chunks.flatMap((chunk) => this.#spans.read(chunk));
    const now = this.#policy;
    const isKept =
      now.keepsWhole(spans) ||
      (now !== policy && (now.isSampledById(traceId) || now.keepsPart(spans)));
    (isKept ? this.#kept : this.#dropped).add(traceId);
    this.onEvent(isKept ? 'matched' : 'sampled_out');
    return { spans, decision: isKept ? 'kept' : 'dropped' };
  }

  #release(trace: PendingTrace, decision: keyof Decided): void {
    this.#undecided.delete(trace.traceId);
    for (const chunk of trace.chunks) this.#decided.set(chunk, decision);
  }
}

/** An id, and its slot in a table that may be half empty. */
const BYTES_PER_ID = 96;

/** Remembers the trace ids that were added last. When it is full, it forgets the older half. */
class RecentIds {
  #newer = new Set<string>();
  #older = new Set<string>();

  constructor(private readonly maxBytes: number) {}

  has(traceId: string): boolean {
    return this.#newer.has(traceId) || this.#older.has(traceId);
  }

  add(traceId: string): void {
    if (this.#newer.has(traceId)) return;
    if (2 * this.#newer.size * BYTES_PER_ID >= this.maxBytes) {
      [this.#older, this.#newer] = [this.#newer, new Set()];
    }
    this.#newer.add(copyOfId(traceId));
  }
}

/** An id that was read from JSON may be a slice, which would keep its whole request alive. */
function copyOfId(traceId: string): string {
  return Buffer.from(traceId, 'latin1').toString('latin1');
}
