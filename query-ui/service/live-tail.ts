import { setTimeout as sleep } from 'node:timers/promises';
import { LRUCache } from 'lru-cache';
import type { Condition } from '../../query-language/condition';
import type { TraceSummary } from '../../query-language/trace-summary';
import { StoreBusyError, type TraceReader } from '../../store/store';
import { ConcurrencyLimit, QueryError } from './errors';
import { type RequestContext, readOptions } from './request-context';

export interface TailLimits {
  readonly pollMs: number;
  readonly maxTails: number;
  /** For each tail. */
  readonly maxTracesPerPoll: number;
}

export type SkipReason = 'too-fast' | 'slow-reader' | 'damage';

/** A transport's end of a live tail. */
export interface TailSubscriber {
  /** Backpressure: while this is true, traces are skipped instead of buffered. */
  readonly isBehind: boolean;
  /** Every match that is stored after this call is either sent or reported as skipped. */
  onStart(): void;
  onTraces(traces: readonly TraceSummary[]): void;
  onSkip(reason: SkipReason): void;
}

/** A span is matched this many polls after it was first seen, when most of its trace has arrived. */
const WAIT_POLLS = 2;
/** The store leaves out what matched before, so this only has to cover the latest traces. */
const MAX_REMEMBERED_TRACES = 10_000;

interface Tail {
  readonly context: RequestContext;
  readonly where: Condition;
  readonly subscriber: TailSubscriber;
  readonly sentIds: LRUCache<string, true>;
  /** The subscriber has had the matches up to the first position. The later ones are pending. */
  readonly positions: string[];
  fail(error: unknown): void;
}

/**
 * Follows the store for every open tail. It polls, because the collector may be another process. One
 * loop serves all tails, so that however many there are, they occupy one of the store's readers.
 */
export class LiveTails {
  readonly #tails = new Set<Tail>();
  readonly #limits: TailLimits;
  readonly #concurrency: ConcurrencyLimit;
  #isPolling = false;

  constructor(
    private readonly reader: TraceReader,
    limits?: Partial<TailLimits>,
  ) {
    this.#limits = { pollMs: 250, maxTails: 32, maxTracesPerPoll: 1000, ...limits };
    this.#concurrency = new ConcurrencyLimit(
      this.#limits.maxTails,
      (max) => new QueryError(429, `${max} tails are open; close one, or try again later`, 10),
    );
  }

  /** Resolves when the request is cancelled. */
  follow(context: RequestContext, where: Condition, subscriber: TailSubscriber): Promise<void> {
    return this.#concurrency.run(async () => {
      const positions = [await this.reader.position(readOptions(context))];
      subscriber.onStart();
      if (context.signal.aborted) return;
      const sentIds = new LRUCache<string, true>({ max: MAX_REMEMBERED_TRACES });
      await new Promise<void>((resolve, fail) => {
        const tail = { context, where, subscriber, sentIds, positions, fail };
        this.#tails.add(tail);
        context.signal.addEventListener('abort', () => {
          this.#tails.delete(tail);
          resolve();
        });
        if (!this.#isPolling) void this.#pollLoop();
      });
    });
  }

  async #pollLoop(): Promise<void> {
    this.#isPolling = true;
    while (this.#tails.size > 0) {
      await sleep(this.#limits.pollMs, undefined, { ref: false });
      // A tail that opens after the position is read may start from a later one, so it must wait.
      const tails = [...this.#tails];
      if (tails.length === 0) break;
      const position = this.reader.position();
      for (const tail of tails) {
        try {
          await this.#poll(tail, await position);
        } catch (error) {
          const isHarmless = error instanceof StoreBusyError || tail.context.signal.aborted;
          if (!isHarmless) tail.fail(error);
        }
      }
    }
    this.#isPolling = false;
  }

  async #poll(tail: Tail, position: string): Promise<void> {
    const { context, where, subscriber, sentIds, positions } = tail;
    if (positions.push(position) <= WAIT_POLLS + 1) return;
    // The first position advances last, so that the next poll covers the range of one that fails.
    const [from, [to]] = [positions[0], positions.splice(1, 1)];
    if (from !== to && subscriber.isBehind) subscriber.onSkip('slow-reader');
    else if (from !== to) {
      const { traces, skipped } = await this.reader.newMatches(
        { where, from, to, limit: this.#limits.maxTracesPerPoll },
        { signal: context.signal, onDamage: () => subscriber.onSkip('damage') },
      );
      if (skipped) subscriber.onSkip('too-fast');
      const unsent = traces.filter(({ traceId }) => !sentIds.has(traceId));
      for (const { traceId } of unsent) sentIds.set(traceId, true);
      subscriber.onTraces(unsent);
    }
    positions[0] = to;
  }
}
