import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { StoreListener } from '../../store';
import type { Connection, QueryOptions } from '../connection';
import { type Cursor, type Pending, readPending } from './cursor';

/** How often it looks for spans that a crashed writer left uncounted. */
const IDLE_MS = 30_000;
/** For this many intervals after a step, other writers leave the next to the same one. */
const LEASE_INTERVALS = 5;
const MIN_INTERVAL_MS = 50;
const MIN_SHARE = 0.001;
const MAX_CLOSING_MS = 10_000;
/** A server that crashes may keep a step's token and lose its rows. Then only a new token helps. */
const STUCK_MS = 10 * 60_000;
/** A step may come to nothing while a replica is behind. After so many tries, that is reported. */
const MAX_SILENT_TRIES = 10;

export interface Step {
  readonly cursor: Cursor;
  readonly pending: Pending;
  readonly author: string;
  /** Steps of different attempts do not exclude each other. */
  readonly attempt: number;
}

/** A table of counts with a cursor of its own, so that a failure in one kind does not hold up another. */
export interface Rollups {
  /** The subject of a sentence, in the plural. */
  readonly title: string;
  /**
   * The pause after a step with few spans, so that a trickle does not keep the server busy. It must be
   * shorter than the lease.
   */
  readonly quietIntervals: number;
  readCursor(connection: Connection, options: QueryOptions): Promise<Cursor>;
  /** @returns false if the step was abandoned, because another writer was ahead or a replica behind */
  takeStep(connection: Connection, step: Step, signal: AbortSignal): Promise<boolean>;
}

/** A step's counts and its cursor must be one part, so that both or neither are kept. */
export const ONE_BLOCK = {
  max_insert_threads: 1,
  min_insert_block_size_rows: 2 ** 40,
  min_insert_block_size_bytes: 2 ** 40,
};

/** Of the inserts that have one deduplication token, a table keeps the first. */
export function tokenOf({ step }: Cursor, attempt: number): string {
  return `step ${step + 1}.${attempt}`;
}

type Backlog = 'behind' | 'busy' | 'quiet' | 'idle';

/**
 * Takes steps while there is something to count. Every writer has one for each kind of rollups. The counts
 * are correct without any of its state: the lease only avoids duplicate work.
 */
export class RollupScheduler {
  readonly #name = randomUUID();
  readonly #stopping = new AbortController();
  readonly #aborting = new AbortController();
  readonly #running: Promise<void>;
  #woken = new AbortController();
  #hasWritten = false;
  /** Less than 1 after a step has failed, perhaps as too large for the server or a proxy. */
  #share = 1;
  #lastTaken: { step: number; firstAtMs: number } | undefined;
  #lastTried = { step: -1, tries: 0 };

  constructor(
    private readonly connection: Connection,
    private readonly rollups: Rollups,
    private readonly intervalMs: number,
    private readonly report: StoreListener,
  ) {
    this.#running = this.#run();
  }

  /** Call it after each insert. */
  wake(): void {
    this.#hasWritten = true;
    this.#woken.abort();
  }

  /** Counts what is left, for a while, since no other writer may be running. */
  async close(): Promise<void> {
    const timer = setTimeout(() => this.#aborting.abort(), MAX_CLOSING_MS);
    this.#stopping.abort();
    this.#woken.abort();
    await this.#running;
    while (this.#hasWritten && (await this.#try()) === 'behind');
    clearTimeout(timer);
  }

  async #run(): Promise<void> {
    const { signal } = this.#stopping;
    const pause = (ms: number, until: AbortSignal): Promise<void> =>
      sleep(ms, undefined, { signal: until, ref: false }).catch(() => {});
    for (let backlog: Backlog = 'busy'; ; backlog = await this.#try()) {
      if (backlog === 'idle' && !signal.aborted) await pause(IDLE_MS, this.#woken.signal);
      const pauseMs = this.intervalMs * (backlog === 'quiet' ? this.rollups.quietIntervals : 1);
      if (backlog !== 'behind') await pause(Math.max(MIN_INTERVAL_MS, pauseMs), signal);
      if (signal.aborted) return;
      this.#woken = new AbortController();
    }
  }

  async #try(): Promise<Backlog> {
    try {
      return await this.#advance();
    } catch (error) {
      this.#reportStall((error as Error).message);
      return 'idle';
    }
  }

  #reportStall(cause: string): void {
    const reason = `${this.rollups.title} are falling behind: ${cause}`;
    this.report({ type: 'maintenance failed', reason });
  }

  async #advance(): Promise<Backlog> {
    const { signal } = this.#aborting;
    const isClosing = this.#stopping.signal.aborted;
    const cursor = await this.rollups.readCursor(this.connection, { signal });
    const isTaken =
      cursor.author !== '' &&
      Math.abs(cursor.ageSeconds) * 1000 < LEASE_INTERVALS * this.intervalMs;
    if (isTaken && cursor.author !== this.#name && !isClosing) return 'busy';
    const pending = await readPending(this.connection, cursor, { signal }, this.#share);
    if (pending.batches.length === 0) return isTaken ? 'busy' : 'idle';

    const isRepeat = this.#lastTaken?.step === cursor.step;
    const firstAtMs = (isRepeat && this.#lastTaken?.firstAtMs) || performance.now();
    const attempt = Math.floor((performance.now() - firstAtMs) / STUCK_MS);
    const author = isClosing ? '' : this.#name;
    const wasTaken = await this.#take({ cursor, pending, author, attempt });
    if (wasTaken) this.#lastTaken = { step: cursor.step, firstAtMs };
    if (isRepeat) return 'busy';
    const isWorthRetrying = isClosing && this.#lastTried.tries <= MAX_SILENT_TRIES;
    if (wasTaken ? pending.hasMore : isWorthRetrying) return 'behind';
    return wasTaken && pending.isFew ? 'quiet' : 'busy';
  }

  async #take(step: Step): Promise<boolean> {
    const number = step.cursor.step;
    const tries = number === this.#lastTried.step ? this.#lastTried.tries : 0;
    if (tries >= MAX_SILENT_TRIES) {
      this.#reportStall(
        `step ${number + 1} has been tried ${tries} times with no effect. Check system.replicas for a replica that is behind.`,
      );
    }
    try {
      const wasTaken = await this.rollups.takeStep(this.connection, step, this.#aborting.signal);
      this.#lastTried = { step: number, tries: tries + 1 };
      this.#share = Math.min(1, this.#share * 1.25);
      return wasTaken;
    } catch (error) {
      this.#share = Math.max(MIN_SHARE, this.#share / 4);
      throw error;
    }
  }
}
