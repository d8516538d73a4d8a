import { purposeOf } from '../message';
import type { Delivery } from './inbox';

/** A message that comes for the third time may be why the two ingesters before did not answer. */
const SUSPECT_DELIVERIES = 3;
const RETRY_ALONE_MS = 500;
const MAX_PAUSE_MS = 2000;

interface Failures {
  /** Those that it had alone, right after the store had taken another commit. */
  blamed: number;
  hasFailedAlone: boolean;
  dueAtMs: number;
}

export function isSuspect({ deliveries }: Delivery): boolean {
  return deliveries >= SUSPECT_DELIVERIES;
}

/**
 * Says what to commit next, and whose fault a failure is. Messages go together until their commit
 * fails; then each goes alone, taking turns with new ones, whose success shows that the store works.
 */
export class Turns {
  /** Whether the last commit has succeeded. Before the first, nobody knows. */
  doesStoreWork = false;
  readonly #failures = new WeakMap<Delivery, Failures>();
  #failuresInARow = 0;

  /** Empty if nothing is due. */
  next(held: readonly Delivery[]): Delivery[] {
    const dueAtMs = (each: Delivery): number => this.#failures.get(each)?.dueAtMs ?? 0;
    const goesAlone = (each: Delivery): boolean => isSuspect(each) || this.#failures.has(each);
    const fresh = held.filter((each) => !goesAlone(each));
    const [alone] = held
      .filter((each) => goesAlone(each) && dueAtMs(each) <= performance.now())
      .sort((one, other) => dueAtMs(one) - dueAtMs(other));
    if (alone && (this.doesStoreWork || fresh.length === 0)) return [alone];
    return fresh.filter(({ message }) => purposeOf(message) === purposeOf(fresh[0].message));
  }

  noteSuccess(): void {
    this.doesStoreWork = true;
    this.#failuresInARow = 0;
  }

  noteFailure(batch: readonly Delivery[]): void {
    const isAlone = batch.length === 1;
    for (const delivery of batch) {
      this.#failures.set(delivery, {
        blamed: this.timesBlamed(delivery) + (isAlone && this.doesStoreWork ? 1 : 0),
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
