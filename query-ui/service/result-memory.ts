import { noteGarbage } from '../../service/heap';
import { SMALL_READ_BYTES } from '../../store/store';
import { QueryError } from './errors';

const MAX_WAITING = 256;
const RECLAIM_EVERY_MS = 500;

/** The memory of all answers that are being made or sent. Small ones never wait for large ones. */
export class ResultMemory {
  /** For decoded spans, in reads of up to `SMALL_READ_BYTES`. */
  readonly small = new MemoryPool(() => 12 * SMALL_READ_BYTES);
  /** For decoded spans, in larger reads. */
  readonly large: MemoryPool;
  /** For other answers, from when they are encoded until the caller has read them. */
  readonly encoded = new MemoryPool(() => 24 * 1024 ** 2);

  /** @param maxBytes the most that one answer may take */
  constructor(maxBytes: () => number) {
    this.large = new MemoryPool(maxBytes, 'try again, or raise --max-result-memory');
  }
}

/** The one reservation that a request holds at a time, so that no two can wait for each other. */
export class MemoryReservation {
  /** Called repeatedly while other requests wait. A transport then drops a caller that is too slow. */
  reclaim: (() => void) | undefined;
  #pool: MemoryPool | undefined;

  constructor(private readonly signal: AbortSignal) {}

  /**
   * Gives up what it holds, and waits until `least` bytes are free. It then takes what is free, up to
   * `most`, and resolves to that.
   */
  acquire(pool: MemoryPool, least: number, most = least): Promise<number> {
    this.release();
    this.#pool = pool;
    return pool.acquire(this, least, most, this.signal);
  }

  /** Like `acquire`, for memory that is in use already, where waiting would save none. */
  acquireNow(pool: MemoryPool, bytes: number): void {
    this.release();
    this.#pool = pool;
    pool.acquireNow(this, bytes);
  }

  resize(bytes: number): void {
    this.#pool?.resize(this, bytes);
  }

  release(): void {
    this.#pool?.release(this);
    this.#pool = undefined;
  }
}

interface Waiter {
  readonly least: number;
  readonly most: number;
  grant(bytes: number): void;
}

/** Grants memory in order of arrival. A request that is alone may exceed the capacity. */
class MemoryPool {
  readonly #holders = new Map<MemoryReservation, number>();
  readonly #waiting = new Map<MemoryReservation, Waiter>();
  #usedBytes = 0;
  #reclaimer: NodeJS.Timeout | undefined;

  constructor(
    private readonly capacity: () => number,
    private readonly advice?: string,
  ) {}

  acquire(
    holder: MemoryReservation,
    least: number,
    most: number,
    signal: AbortSignal,
  ): Promise<number> {
    return new Promise((resolve, reject) => {
      signal.throwIfAborted();
      if (this.#waiting.size >= MAX_WAITING) throw busy('too many queries are waiting');
      const giveUp = (): void => {
        this.release(holder);
        const isTimeout = (signal.reason as QueryError).status === 504;
        const problem = 'other answers held the memory for too long';
        reject(isTimeout ? busy(problem, this.advice) : signal.reason);
      };
      const grant = (bytes: number): void => {
        signal.removeEventListener('abort', giveUp);
        resolve(bytes);
      };
      signal.addEventListener('abort', giveUp);
      this.#waiting.set(holder, { least, most, grant });
      this.#dispatch();
    });
  }

  acquireNow(holder: MemoryReservation, bytes: number): void {
    if (!this.#fits(bytes)) {
      this.#reclaim();
      throw busy('too many answers have not been read yet');
    }
    this.#hold(holder, bytes);
  }

  resize(holder: MemoryReservation, bytes: number): void {
    if (!this.#holders.has(holder)) return;
    this.#hold(holder, bytes);
    this.#dispatch();
  }

  release(holder: MemoryReservation): void {
    const bytes = this.#holders.get(holder) ?? 0;
    // Later, since the caller may still refer to the spans.
    if (bytes > SMALL_READ_BYTES) setImmediate(noteGarbage, bytes);
    this.#hold(holder, 0);
    this.#holders.delete(holder);
    this.#waiting.delete(holder);
    this.#dispatch();
  }

  #hold(holder: MemoryReservation, bytes: number): void {
    this.#usedBytes += bytes - (this.#holders.get(holder) ?? 0);
    this.#holders.set(holder, bytes);
  }

  #fits(bytes: number): boolean {
    return this.#holders.size === 0 || this.#usedBytes + bytes <= this.capacity();
  }

  #dispatch(): void {
    for (const [holder, { least, most, grant }] of this.#waiting) {
      if (!this.#fits(least)) {
        this.#reclaimer ??= setInterval(() => this.#reclaim(), RECLAIM_EVERY_MS).unref();
        return;
      }
      const bytes = Math.max(least, Math.min(most, this.capacity() - this.#usedBytes));
      this.#waiting.delete(holder);
      this.#hold(holder, bytes);
      grant(bytes);
    }
    clearInterval(this.#reclaimer);
    this.#reclaimer = undefined;
  }

  #reclaim(): void {
    for (const holder of this.#holders.keys()) holder.reclaim?.();
  }
}

function busy(problem: string, advice = 'try again'): QueryError {
  return new QueryError(503, `${problem}; ${advice}`);
}
