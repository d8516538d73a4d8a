import type { SamplingDecision } from '../span/local-trace';
import type { Span } from '../span/span';
import { ImmediateSampler, tagDecision, UNDECIDED } from './sampler';
import { type Rules, sameRules } from './strategy';
import { TokenBucket } from './token-bucket';

/** Samples up to a number of traces a second. */
export class RateLimitingSampler extends ImmediateSampler {
  readonly #bucket: TokenBucket;

  /** @param initBalance how many traces it may take at the start; by default, a second's worth */
  constructor(maxTracesPerSecond: number, initBalance?: number | null) {
    super();
    this.#bucket = new TokenBucket(
      checkNonNegative('maxTracesPerSecond', maxTracesPerSecond),
      initBalance == null ? undefined : checkNonNegative('initBalance', initBalance),
    );
  }

  get maxTracesPerSecond(): number {
    return this.#bucket.perSecond;
  }

  /** Returns whether the limit has changed. */
  update(maxTracesPerSecond: number): boolean {
    if (maxTracesPerSecond === this.maxTracesPerSecond) return false;
    this.#bucket.setRate(checkNonNegative('maxTracesPerSecond', maxTracesPerSecond));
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

export function checkNonNegative(name: string, amount: number): number {
  if (Number.isFinite(amount) && amount >= 0) return amount;
  throw new RangeError(`${name} must be a number, 0 or more. Received ${amount}`);
}

/**
 * A service's rate limit, with the operation rules that its strategy may also carry. The limit holds
 * for all traces together, and a rule thins its operation before that. So a rule of 0 for a health
 * check leaves the whole limit to real requests, and no rule can raise the service above its limit.
 */
export class PerOperationRateLimitingSampler extends RateLimitingSampler {
  #rules: Rules;

  constructor(maxTracesPerSecond: number, rules: Rules) {
    super(maxTracesPerSecond);
    this.#rules = rules;
  }

  /** Returns whether anything has changed. */
  applyStrategy(maxTracesPerSecond: number, rules: Rules): boolean {
    const rulesChanged = !sameRules(rules, this.#rules);
    this.#rules = rules;
    return this.update(maxTracesPerSecond) || rulesChanged;
  }

  override onCreateSpan(span: Span): SamplingDecision {
    const waits = this.#rules.size > 0 && span.context()._samplingState.awaitsName;
    return waits ? UNDECIDED : super.onCreateSpan(span);
  }

  override isSampled(operationName: string, tags: Record<string, unknown>): boolean {
    const rate = this.#rules.get(operationName);
    return (rate === undefined || Math.random() < rate) && super.isSampled(operationName, tags);
  }
}
