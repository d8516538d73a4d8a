import { type Purpose, purposeOf } from '../../queue/message';
import type { Delivery } from '../../queue/queue';

/** A message that is delivered for the third time may have crashed the two ingesters before. */
const DELIVERIES_BEFORE_ISOLATION = 3;
const RETRY_ALONE_MS = 500;
const MAX_PAUSE_MS = 2000;

interface Failures {
  /** Failures of this message alone, right after the store had taken another commit of its purpose. */
  attributed: number;
  /** Whether it has ever failed right after a success. If not, it has only met an outage. */
  isIsolated: boolean;
  hasFailedAlone: boolean;
  dueAtMs: number;
}

export function mayCrashIngester({ deliveryCount }: Delivery): boolean {
  return deliveryCount >= DELIVERIES_BEFORE_ISOLATION;
}

/**
 * Picks the messages of the next commit, and tells a poison message from a store that is down.
 * Messages are committed together until a commit fails. Then each is retried alone, alternating with
 * new messages, whose success shows that the store works. Messages that have only met an outage are
 * then batched again, since a store takes few commits a second.
 */
export class RetryScheduler {
  /** Whether the last commit has succeeded. False before the first. */
  isStoreUp = false;
  readonly #failures = new WeakMap<Delivery, Failures>();
  /** The same for each purpose. A store that is full may still count, which is no proof of poison. */
  readonly #working = new Set<Purpose>();
  #failuresInARow = 0;

  /** Empty if nothing is due. */
  next(held: readonly Delivery[]): Delivery[] {
    const dueAtMs = (each: Delivery): number => this.#failures.get(each)?.dueAtMs ?? 0;
    const goesAlone = (each: Delivery): boolean => {
      const failures = this.#failures.get(each);
      if (mayCrashIngester(each) || failures?.isIsolated) return true;
      return failures !== undefined && !this.#working.has(purposeOf(each.message));
    };
    const fresh = held.filter((each) => !goesAlone(each));
    const [alone] = held
      .filter((each) => goesAlone(each) && dueAtMs(each) <= performance.now())
      .sort((one, other) => dueAtMs(one) - dueAtMs(other));
    if (alone && (this.isStoreUp || fresh.length === 0)) return [alone];
    return fresh.filter(({ message }) => purposeOf(message) === purposeOf(fresh[0].message));
  }

  recordSuccess(purpose: Purpose): void {
    this.#working.add(purpose);
    this.isStoreUp = true;
    this.#failuresInARow = 0;
  }

  recordFailure(batch: readonly Delivery[]): void {
    const isAlone = batch.length === 1;
    const didWork = this.#working.delete(purposeOf(batch[0].message));
    for (const delivery of batch) {
      this.#failures.set(delivery, {
        attributed: this.attributedFailures(delivery) + (isAlone && didWork ? 1 : 0),
        isIsolated: didWork || (this.#failures.get(delivery)?.isIsolated ?? false),
        hasFailedAlone: isAlone,
        dueAtMs: performance.now() + (isAlone ? RETRY_ALONE_MS : 0),
      });
    }
    this.isStoreUp = false;
    this.#failuresInARow++;
  }

  attributedFailures(delivery: Delivery): number {
    return this.#failures.get(delivery)?.attributed ?? 0;
  }

  haveAllFailedAlone(held: readonly Delivery[]): boolean {
    return held.every((each) => this.#failures.get(each)?.hasFailedAlone);
  }

  /** The delay before the next commit, after a failure. */
  get pauseMs(): number {
    return Math.min(MAX_PAUSE_MS, 50 * (this.#failuresInARow - 1));
  }
}
