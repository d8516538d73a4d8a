import { type Purpose, purposeOf } from '../message';
import type { Delivery } from './inbox';

/** A message that comes for the third time may be why the two ingesters before did not answer. */
const SUSPECT_DELIVERIES = 3;
const RETRY_ALONE_MS = 500;
const MAX_PAUSE_MS = 2000;

interface Failures {
  /** Those that it had alone, right after the store had taken another commit of its purpose. */
  blamed: number;
  /** Whether it had such a one at all, alone or not. If not, it has only met an outage. */
  isDoubted: boolean;
  hasFailedAlone: boolean;
  dueAtMs: number;
}

export function isSuspect({ deliveries }: Delivery): boolean {
  return deliveries >= SUSPECT_DELIVERIES;
}

/**
 * Says what to commit next, and whose fault a failure is. Messages go together until their commit
 * fails; then each goes alone, taking turns with new ones, whose success shows that the store works.
 * Those that have only met an outage then go together again, since a store takes few commits a second.
 */
export class Turns {
  /** Whether the last commit has succeeded. Before the first, nobody knows. */
  doesStoreWork = false;
  readonly #failures = new WeakMap<Delivery, Failures>();
  /** The same for each purpose. A store that is full may still count, which is no proof of poison. */
  readonly #working = new Set<Purpose>();
  #failuresInARow = 0;

  /** Empty if nothing is due. */
  next(held: readonly Delivery[]): Delivery[] {
    const dueAtMs = (each: Delivery): number => this.#failures.get(each)?.dueAtMs ?? 0;
    const goesAlone = (each: Delivery): boolean => {
      const failures = this.#failures.get(each);
      if (isSuspect(each) || failures?.isDoubted) return true;
      return failures !== undefined && !this.#working.has(purposeOf(each.message));
    };
    const fresh = held.filter((each) => !goesAlone(each));
    const [alone] = held
      .filter((each) => goesAlone(each) && dueAtMs(each) <= performance.now())
      .sort((one, other) => dueAtMs(one) - dueAtMs(other));
    if (alone && (this.doesStoreWork || fresh.length === 0)) return [alone];
    return fresh.filter(({ message }) => purposeOf(message) === purposeOf(fresh[0].message));
  }

  noteSuccess(purpose: Purpose): void {
    this.#working.add(purpose);
    this.doesStoreWork = true;
    this.#failuresInARow = 0;
  }

  noteFailure(batch: readonly Delivery[]): void {
    const isAlone = batch.length === 1;
    const didWork = this.#working.delete(purposeOf(batch[0].message));
    for (const delivery of batch) {
      this.#failures.set(delivery, {
        blamed: this.timesBlamed(delivery) + (isAlone && didWork ? 1 : 0),
        isDoubted: didWork || (this.#failures.get(delivery)?.isDoubted ?? false),
        hasFailedAlone: isAlone,
        dueAtMs: performance.now() + (isAlone ? RETRY_ALONE_MS : 0),
      });
    }
    this.doesStoreWork = false;
    this.#failuresInARow++;
  }

  timesBlamed(delivery: Delivery): number {
    return this.#failures.get(delivery)?.blamed ?? 0;
  }

  haveAllFailedAlone(held: readonly Delivery[]): boolean {
    return held.every((each) => this.#failures.get(each)?.hasFailedAlone);
  }

  /** How long to leave the store in peace after a failure. */
  get pauseMs(): number {
    return Math.min(MAX_PAUSE_MS, 50 * (this.#failuresInARow - 1));
  }
}
