import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { StoreListener } from '../../store';
import type { Connection } from '../connection';
import { hasErrorType } from '../errors';
import { readCursor, readPending } from './cursor';
import { takeStep } from './step';

/** How often it looks for spans that a crashed writer left uncounted. */
const IDLE_MS = 30_000;
/** For this many intervals after a step, other writers leave the next to the same one. */
const LEASE_INTERVALS = 5;
/**
 * The pause after a step with few spans, so that a trickle does not keep the server busy. It is
 * shorter than the lease.
 */
const QUIET_INTERVALS = 3;
const MIN_INTERVAL_MS = 50;
const MIN_SHARE = 0.001;
const MAX_CLOSING_MS = 10_000;
/** A server that crashes may keep a step's token and lose its rows. Then only a new token helps. */
const STUCK_MS = 10 * 60_000;

type Backlog = 'behind' | 'busy' | 'quiet' | 'idle';

/**
 * Runs rollup steps on the server while there is something to count. Every writer has one. The counts
 * are correct without any of its state: the lease only avoids duplicate work.
 */
export class RollupScheduler {
  readonly #name = randomUUID();
  readonly #stopping = new AbortController();
  readonly #aborting = new AbortController();
  readonly #running: Promise<void>;
  #woken = new AbortController();
  #hasWritten = false;
  /** Less than 1 after a step has proved too large for the server. */
  #share = 1;
  #lastTaken: { step: number; firstAtMs: number } | undefined;

  constructor(
    private readonly connection: Connection,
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
      const pauseMs = this.intervalMs * (backlog === 'quiet' ? QUIET_INTERVALS : 1);
      if (backlog !== 'behind') await pause(Math.max(MIN_INTERVAL_MS, pauseMs), signal);
      if (signal.aborted) return;
      this.#woken = new AbortController();
    }
  }

  async #try(): Promise<Backlog> {
    try {
      return await this.#advance();
    } catch (error) {
      // `Maintenance` reports an unavailable server, and creates the tables.
      if (hasErrorType(error, '', 'UNKNOWN_DATABASE', 'UNKNOWN_TABLE')) return 'idle';
      if (hasErrorType(error, 'MEMORY_LIMIT_EXCEEDED', 'TIMEOUT_EXCEEDED')) {
        this.#share = Math.max(MIN_SHARE, this.#share / 4);
      }
      const reason = `The charts and the graph are falling behind: ${(error as Error).message}`;
      this.report({ type: 'maintenance failed', reason });
      return 'idle';
    }
  }

  async #advance(): Promise<Backlog> {
    const { signal } = this.#aborting;
    const isClosing = this.#stopping.signal.aborted;
    const cursor = await readCursor(this.connection, { signal });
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
    const wasTaken = await takeStep(this.connection, { cursor, pending, author, attempt }, signal);
    if (wasTaken) this.#lastTaken = { step: cursor.step, firstAtMs };
    this.#share = Math.min(1, this.#share * 1.25);
    if (isRepeat) return 'busy';
    if (wasTaken ? pending.hasMore : isClosing) return 'behind';
    return wasTaken && pending.isFew ? 'quiet' : 'busy';
  }
}
