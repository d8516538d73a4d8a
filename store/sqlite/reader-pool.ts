import { StoreBusyError } from '../store';

const MAX_WAITING = 256;
/**
 * How long a query may keep the reserved thread. A chart of a day takes tens of milliseconds, and a
 * multiple of that on a busy machine, so a search's slice would often cut it short.
 */
const TIME_SLICE_MS = { lookup: 500, rollup: 250, search: 50 };

export type QueryKind = keyof typeof TIME_SLICE_MS;

export interface PoolQuery<Thread, Result> {
  /** A lookup, such as of a small trace by its id, goes before the other queries that wait. */
  readonly kind: QueryKind;
  /** A query with an effect must not be stopped and run again. */
  readonly isRepeatable: boolean;
  readonly signal: AbortSignal | undefined;
  /** It must soon reject once `cancellation` holds 1, which it sets itself after `sliceMs`. */
  run(thread: Thread, cancellation: Int32Array, sliceMs?: number): Promise<Result>;
}

interface Waiter<Thread> {
  readonly isLookup: boolean;
  readonly mayUseReserved: boolean;
  start(thread: Thread): void;
}

/**
 * Gives each query a thread to itself. The last thread is reserved for cheap queries, and is used only
 * while the others are busy. What a search costs is not known beforehand, so any query may try that
 * thread for a time slice. If it takes longer, it is cancelled and waits for one of the others.
 */
export class ReaderPool<Thread> {
  readonly #busy = new Set<Thread>();
  /** In order of arrival. */
  readonly #waiting = new Set<Waiter<Thread>>();
  readonly #reserved: Thread;

  constructor(private readonly threads: readonly Thread[]) {
    this.#reserved = threads[threads.length - 1];
  }

  async run<Result>(query: PoolQuery<Thread, Result>): Promise<Result> {
    const { kind, signal } = query;
    const isLookup = kind === 'lookup';
    // Counted apart, so that a backlog of searches does not make lookups fail.
    const waiting = [...this.#waiting].filter((waiter) => waiter.isLookup === isLookup);
    if (waiting.length >= MAX_WAITING) {
      throw new StoreBusyError('too many queries are waiting; try again');
    }
    for (let mayUseReserved = query.isRepeatable; ; mayUseReserved = false) {
      const thread = await this.#acquire(isLookup, mayUseReserved, signal);
      const cancellation = new Int32Array(new SharedArrayBuffer(4));
      const cancel = (): unknown => Atomics.store(cancellation, 0, 1);
      const sliceMs = TIME_SLICE_MS[kind];
      signal?.addEventListener('abort', cancel);
      try {
        signal?.throwIfAborted();
        return await query.run(
          thread,
          cancellation,
          thread === this.#reserved ? sliceMs : undefined,
        );
      } catch (error) {
        if (Atomics.load(cancellation, 0) === 0) throw error;
      } finally {
        signal?.removeEventListener('abort', cancel);
        this.#busy.delete(thread);
        this.#dispatch();
        signal?.throwIfAborted();
      }
    }
  }

  #acquire(isLookup: boolean, mayUseReserved: boolean, signal?: AbortSignal): Promise<Thread> {
    return new Promise((resolve, reject) => {
      signal?.throwIfAborted();
      const giveUp = (): unknown => this.#waiting.delete(waiter) && reject(signal?.reason);
      const start = (thread: Thread): void => {
        signal?.removeEventListener('abort', giveUp);
        resolve(thread);
      };
      const waiter = { isLookup, mayUseReserved, start };
      signal?.addEventListener('abort', giveUp);
      this.#waiting.add(waiter);
      this.#dispatch();
    });
  }

  #dispatch(): void {
    for (const thread of this.threads) {
      if (this.#busy.has(thread) || this.#waiting.size === 0) continue;
      const waiting = [...this.#waiting];
      const able = waiting.filter(({ mayUseReserved }) => mayUseReserved);
      // The other threads take queries in order of arrival, so that none waits for ever.
      const next =
        thread === this.#reserved ? (able.find(({ isLookup }) => isLookup) ?? able[0]) : waiting[0];
      if (!next) continue;
      this.#waiting.delete(next);
      this.#busy.add(thread);
      next.start(thread);
    }
  }
}
