import type { SamplingDecision } from '../span/local-trace';
import type { Span } from '../span/span';
import { adaptSampler, closeSamplers } from './custom-samplers';
import { BaseSampler, NOT_SAMPLED, type Sampler, type SimpleSampler, UNDECIDED } from './sampler';

/**
 * Asks its samplers in order, and the first to sample decides. One that has made a final decision on a
 * trace is not asked about it again. The trace stays open for as long as any of them keeps it so.
 */
export class PrioritySampler extends BaseSampler implements Sampler {
  readonly #samplers: readonly Sampler[];

  constructor(samplers: readonly (Sampler | SimpleSampler)[]) {
    super();
    this.#samplers = samplers.map(adaptSampler);
  }

  onCreateSpan(span: Span): SamplingDecision {
    return this.#askInOrder(span, (sampler) => sampler.onCreateSpan(span));
  }

  onSetOperationName(span: Span, operationName: string): SamplingDecision {
    return this.#askInOrder(span, (sampler) => sampler.onSetOperationName(span, operationName));
  }

  onSetTag(span: Span, key: string, value: unknown): SamplingDecision {
    return this.#askInOrder(span, (sampler) => sampler.onSetTag(span, key, value));
  }

  override close(callback?: () => void): void {
    closeSamplers(this.#samplers, callback);
  }

  name(): string {
    return 'PrioritySampler';
  }

  #askInOrder(span: Span, ask: (sampler: Sampler) => SamplingDecision): SamplingDecision {
    const state = span.context()._samplingState.extendedState();
    state[this.uniqueName()] ??= this.#samplers.map(() => true);
    const isOpen = state[this.uniqueName()] as boolean[];
    for (let index = 0; index < isOpen.length; index++) {
      if (!isOpen[index]) continue;
      const decision = ask(this.#samplers[index]) ?? NOT_SAMPLED;
      isOpen[index] = Boolean(decision.retryable);
      if (decision.sample) return decision;
    }
    return isOpen.includes(true) ? UNDECIDED : NOT_SAMPLED;
  }
}
