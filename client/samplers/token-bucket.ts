import { performance } from 'node:perf_hooks';

/** Lets through `perSecond` events on average, and one second's worth at once. */
export class TokenBucket {
  #perSecond: number;
  #tokens: number;
  // Monotonic: a wall clock that steps back would freeze the bucket.
  #refilledAtMs = performance.now();

  /** It starts full, unless the rate is zero: that lets nothing through. */
  constructor(perSecond: number, tokens = perSecond > 0 ? capacityAt(perSecond) : 0) {
    this.#perSecond = perSecond;
    this.#tokens = tokens;
  }

  get perSecond(): number {
    return this.#perSecond;
  }

  /** The bucket stays as full as it was: 5 tokens at 10 a second become 50 at 100 a second. */
  setRate(perSecond: number): void {
    this.#refill();
    const fullness = perSecond > 0 ? this.#tokens / capacityAt(this.#perSecond) : 0;
    this.#perSecond = perSecond;
    this.#tokens = fullness * capacityAt(perSecond);
  }

  tryTake(): boolean {
    this.#refill();
    if (this.#tokens < 1) return false;
    this.#tokens -= 1;
    return true;
  }

  #refill(): void {
    const now = performance.now();
    const earned = ((now - this.#refilledAtMs) / 1000) * this.#perSecond;
    this.#tokens = Math.min(capacityAt(this.#perSecond), this.#tokens + earned);
    this.#refilledAtMs = now;
  }
}

/** At under one a second, the bucket must still be able to hold a whole token. */
function capacityAt(perSecond: number): number {
  return Math.max(1, perSecond);
}
