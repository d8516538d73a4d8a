import type { Span } from '../span/span';
import { RateLimitingSampler } from './rate-limiting-sampler';
import { type SamplingDecision, UNDECIDED } from './sampler';
import { type Rules, sameRules } from './strategy';

/**
 * A service's rate limit, with the operation rules that its strategy may also carry. The limit holds
 * for all traces together, and a rule thins its operation before that. So a rule of 0 for a health
 * check leaves the whole limit to real requests, and no rule can raise the service above its limit.
 */
export class RuledRateLimitingSampler extends RateLimitingSampler {
  #rules: Rules;

  constructor(maxTracesPerSecond: number, rules: Rules) {
    super(maxTracesPerSecond);
    this.#rules = rules;
  }

  /** Returns whether anything has changed. */
  follow(maxTracesPerSecond: number, rules: Rules): boolean {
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
