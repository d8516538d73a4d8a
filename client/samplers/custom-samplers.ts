import { completionOf, withCallback } from '../completion';
import { Diagnostics } from '../diagnostics/logger';
import type { SamplingDecision } from '../span/local-trace';
import type { Span } from '../span/span';
import { ImmediateSampler, NOT_SAMPLED, type Sampler, type SimpleSampler } from './sampler';

class SimpleSamplerAdapter extends ImmediateSampler {
  constructor(private readonly simple: SimpleSampler) {
    super();
  }

  isSampled(operationName: string, tags: Record<string, unknown>): boolean {
    return this.simple.isSampled(operationName, tags);
  }

  name(): string {
    return 'SimpleSampler';
  }

  override close(callback?: () => void): void {
    closeSamplers([this.simple], callback);
  }
}

/** Closes samplers that the application may have written, and calls back once, whatever they do. */
export function closeSamplers(
  samplers: readonly Pick<Sampler, 'close'>[],
  callback: (() => void) | undefined,
  diagnostics = new Diagnostics(undefined),
): void {
  const closing = samplers.map((sampler) => completionOf(sampler, sampler.close, diagnostics));
  void withCallback(Promise.all(closing), () => callback?.(), diagnostics);
}

export function adaptSampler(sampler: Sampler | SimpleSampler): Sampler {
  if (typeof (sampler as Sampler)?.onCreateSpan === 'function') return sampler as Sampler;
  if (typeof (sampler as SimpleSampler)?.isSampled === 'function') {
    return new SimpleSamplerAdapter(sampler as SimpleSampler);
  }
  throw new TypeError('A sampler needs an isSampled method, or onCreateSpan and its companions.');
}

/** A sampler that throws, or answers nonsense, has not sampled. The exception never reaches the application. */
export class SafeSampler {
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
    this.diagnostics.error('The sampler threw an exception', error);
    return NOT_SAMPLED;
  }
}
