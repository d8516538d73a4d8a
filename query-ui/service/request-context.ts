import type { AdjusterSettings } from '../../analysis/adjusters';
import type { SavedSearch } from '../../analysis/query-api/answers';
import type { LinkTemplate } from '../../analysis/query-api/link-template';
import type { Caller } from '../../service/access/tokens';
import type { ReadOptions, TraceReader } from '../../store/store';
import { QueryError } from './errors';
import { MemoryReservation, type ResultMemory } from './result-memory';

/** The first argument of every method of the query service. */
export interface RequestContext {
  readonly caller: Caller;
  /** On the clock of `performance.now()`. It is infinite for a stream, such as an export. */
  readonly deadlineMs: number;
  /** Aborted with a `QueryError` at the deadline, or when the request ends. */
  readonly signal: AbortSignal;
  readonly damage: DamageReport;
  /** Covers the answer until the request ends. */
  readonly memory: MemoryReservation;
}

export interface QuerySettings extends AdjusterSettings {
  readonly timeoutMs: number;
  /** The most spans in one answer. */
  readonly maxSpans: number;
  /** The most memory that the spans of one answer may take. */
  readonly maxBytes: number;
  /** The most services or operations in one answer. */
  readonly maxNames: number;
  readonly links: readonly LinkTemplate[];
  readonly savedSearches?: readonly SavedSearch[];
}

/** What the code behind a method of the query service works with, for one request. */
export interface QueryScope {
  readonly context: RequestContext;
  readonly reader: TraceReader;
  readonly settings: QuerySettings;
  readonly pools: ResultMemory;
  /** Passed to each read, so that it ends with the request and reports damage to it. */
  readonly options: ReadOptions;
}

/** In microseconds since 1970. Both ends are inclusive, and each question has its own defaults. */
export interface TimeRange {
  readonly startUs?: number;
  readonly endUs?: number;
}

/** Records whether a read skipped damaged data, which may have made the answer partial. */
export class DamageReport {
  isDamaged = false;

  constructor(private readonly onDamage?: () => void) {}

  readonly report = (): void => {
    this.isDamaged = true;
    this.onDamage?.();
  };
}

/** A transport makes one for each request, and ends it with `finish`. */
export class ActiveRequest implements RequestContext {
  readonly deadlineMs: number;
  readonly #controller = new AbortController();
  readonly signal: AbortSignal = this.#controller.signal;
  readonly memory = new MemoryReservation(this.signal);
  readonly #timer: NodeJS.Timeout | undefined;
  #hasEnded = false;

  /**
   * @param timeoutMs infinite for no deadline
   * @param maxIdleMs how long the caller may leave the answer unread
   */
  constructor(
    readonly caller: Caller,
    timeoutMs: number,
    readonly maxIdleMs: number,
    private readonly pools: ResultMemory,
    readonly damage = new DamageReport(),
  ) {
    this.deadlineMs = performance.now() + timeoutMs;
    if (!Number.isFinite(timeoutMs)) return;
    this.#timer = setTimeout(() => {
      const message = `the query took more than ${timeoutMs} ms; narrow it, or raise --query-timeout`;
      this.#controller.abort(new QueryError(504, message));
    }, timeoutMs);
  }

  /**
   * Once the answer is encoded, this is all that it holds.
   * @throws QueryError if too many other answers are waiting to be read
   */
  holdEncoded(bytes: number): void {
    if (!this.#hasEnded) this.memory.acquireNow(this.pools.encoded, bytes);
  }

  /** Also stops the work that is still running or queued, which would otherwise take memory for good. */
  finish(): void {
    this.#hasEnded = true;
    clearTimeout(this.#timer);
    this.memory.release();
    this.#controller.abort(new QueryError(499, 'the caller has disconnected'));
  }
}

export function remainingMs({ deadlineMs }: RequestContext): number {
  return Math.max(0, deadlineMs - performance.now());
}
