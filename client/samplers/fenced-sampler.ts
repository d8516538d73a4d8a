import type { Diagnostics } from '../diagnostics/logger';
import type { Span } from '../span/span';
import { NOT_SAMPLED, type Sampler, type SamplingDecision } from './sampler';

/** A sampler that throws, or answers nonsense, has not sampled. The application never hears of it. */
export class FencedSampler {
  constructor(
    private readonly sampler: Sampler,
    private readonly diagnostics: Diagnostics,
  ) {}

  onCreateSpan(span: Span): SamplingDecision {
    try {
      return this.sampler.onCreateSpan(span) ?? NOT_SAMPLED;
    } catch (error) {
      return this.#failed(error);
    }
  }

  onSetOperationName(span: Span, operationName: string): SamplingDecision {
    try {
      return this.sampler.onSetOperationName(span, operationName) ?? NOT_SAMPLED;
    } catch (error) {
      return this.#failed(error);
    }
  }

  onSetTag(span: Span, key: string, value: unknown): SamplingDecision {
    try {
      return this.sampler.onSetTag(span, key, value) ?? NOT_SAMPLED;
    } catch (error) {
      return this.#failed(error);
    }
  }

  #failed(error: unknown): SamplingDecision {
    this.diagnostics.error('The sampler has thrown', error);
    return NOT_SAMPLED;
  }
}
