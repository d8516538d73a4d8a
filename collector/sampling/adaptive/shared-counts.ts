import { waitAtMost } from '../../../service/backoff';
import { type Log, RateLimitedLog } from '../../../service/log';
import type { Closable } from '../../../service/shutdown';
import type { Round, SamplingStore } from '../../../store/sampling-store';
import type { RootCounter } from './root-counter';
import type { CountSource } from './update-loop';

/** For as long as a silent operation is remembered. */
const HISTORY_MS = 3600_000;
/** What an insert is given to arrive, and then to be seen on every server. */
const MAX_MARGIN_MS = 2000;
/** Counts of a longer time would look like a burst in the round that they arrive in. */
const MAX_ROUNDS_AT_ONCE = 3;
const LAST_ADD_MS = 2000;

/**
 * The counts of all collectors. Rounds go by the store's clock. Each collector adds its counts
 * shortly before a round ends and reads the sums shortly after, so all of them take in the same
 * rounds. A new one begins with those of the last hour.
 */
export class SharedCounts implements CountSource, Closable {
  readonly #log: RateLimitedLog;
  #roundMs = 0;
  #timer: NodeJS.Timeout | undefined;
  #adding: Promise<void> | undefined;
  /** How far the store's clock is ahead of the monotonic one. Until it is read, ours stands in. */
  #storeAheadMs = Date.now() - performance.now();
  #readUntilMs = 0;
  #lastEndMs = 0;

  constructor(
    log: Log,
    private readonly store: SamplingStore,
    private readonly collectorId: string,
    private readonly counter: RootCounter,
  ) {
    this.#log = new RateLimitedLog(log);
  }

  /** Call it first, and again when the target changes. */
  addEvery(roundSeconds: number): void {
    this.#roundMs = Math.round(roundSeconds * 1000);
    this.#planAdd();
  }

  pauseMs(): number {
    // A little more, since a timer may fire early and the store's clock is known only roughly.
    return this.#msUntil(this.#marginMs) + 50;
  }

  async take(signal: AbortSignal): Promise<Round[]> {
    const roundMs = this.#roundMs;
    const nowMs = await this.store.nowMs(signal);
    this.#storeAheadMs = nowMs - performance.now();
    const untilMs = Math.floor((nowMs - this.#marginMs) / roundMs) * roundMs;
    // If the store's clock was set back, go on from its new time instead of waiting for the old one.
    if (untilMs < this.#readUntilMs - roundMs) this.#readUntilMs = untilMs;
    const fromMs = Math.max(this.#readUntilMs, untilMs - Math.ceil(HISTORY_MS / roundMs) * roundMs);
    if (untilMs <= fromMs) return [];
    const rounds = await this.store.read({ fromMs, untilMs, roundMs }, signal);
    this.#readUntilMs = untilMs;
    // Time in which nobody could add is left out. As silence, it would raise the probabilities.
    return rounds.map(({ endMs, counts, seconds }) => {
      const passedSeconds = (endMs - this.#lastEndMs) / 1000;
      this.#lastEndMs = endMs;
      const isUsual = passedSeconds > 0 && passedSeconds <= roundMs / 1000;
      return { counts, seconds: isUsual ? passedSeconds : Math.max(seconds, roundMs / 1000) };
    });
  }

  async close(): Promise<void> {
    clearTimeout(this.#timer);
    const last = Promise.resolve(this.#adding).then(() => this.#add());
    await waitAtMost(LAST_ADD_MS, last);
    await this.store.close();
  }

  get #marginMs(): number {
    return Math.min(this.#roundMs / 2, MAX_MARGIN_MS);
  }

  /** Until the store's clock is next so far past the end of a round. */
  #msUntil(offsetMs: number): number {
    return this.#roundMs - ((performance.now() + this.#storeAheadMs - offsetMs) % this.#roundMs);
  }

  #planAdd(): void {
    clearTimeout(this.#timer);
    const waitMs = this.#msUntil(-this.#marginMs);
    // A timer that fired early must not fire again for the same round.
    const pauseMs = waitMs < this.#marginMs / 2 ? waitMs + this.#roundMs : waitMs;
    this.#timer = setTimeout(() => {
      this.#adding ??= this.#add().finally(() => {
        this.#adding = undefined;
      });
      this.#planAdd();
    }, pauseMs).unref();
  }

  /** Not tried again: the next round's counts say the same, and are fresher. */
  async #add(): Promise<void> {
    const round = this.counter.take();
    if (round.seconds * 1000 > MAX_ROUNDS_AT_ONCE * this.#roundMs) return;
    await this.store.add(this.collectorId, round).catch(({ message }: Error) => {
      this.#log.warn("Adaptive sampling lacks a round of this collector's counts", {
        reason: message,
      });
    });
  }
}
