import { DecideOnce, tagDecision } from './named-sampler';
import { TokenBucket } from './token-bucket';

/** Samples up to a number of traces a second. */
export class RateLimitingSampler extends DecideOnce {
  readonly #bucket: TokenBucket;

  /** @param initBalance how many traces it may take at the start; by default, a second's worth */
  constructor(maxTracesPerSecond: number, initBalance?: number | null) {
    super();
    this.#bucket = new TokenBucket(
      checkedAmount('maxTracesPerSecond', maxTracesPerSecond),
      initBalance == null ? undefined : checkedAmount('initBalance', initBalance),
    );
  }

  get maxTracesPerSecond(): number {
    return this.#bucket.perSecond;
  }

  /** Returns whether the limit has changed. */
  update(maxTracesPerSecond: number): boolean {
    if (maxTracesPerSecond === this.maxTracesPerSecond) return false;
    this.#bucket.setRate(checkedAmount('maxTracesPerSecond', maxTracesPerSecond));
    return true;
  }

  isSampled(_operationName: string, tags: Record<string, unknown>): boolean {
    return this.#bucket.tryTake() && tagDecision(tags, 'ratelimiting', this.maxTracesPerSecond);
  }

  equal(other: unknown): boolean {
    return (
      other instanceof RateLimitingSampler && other.maxTracesPerSecond === this.maxTracesPerSecond
    );
  }

  name(): string {
    return 'RateLimitingSampler';
  }

  override toString(): string {
    return `${this.name()}(maxTracesPerSecond=${this.maxTracesPerSecond})`;
  }
}

export function checkedAmount(name: string, amount: number): number {
  if (Number.isFinite(amount) && amount >= 0) return amount;
  throw new RangeError(`${name} must be a number, 0 or more. Received ${amount}`);
}
