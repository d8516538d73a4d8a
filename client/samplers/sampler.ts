import type { SamplingDecision } from '../span/local-trace';
import type { Span } from '../span/span';

/** A sampler that may put off its decision until it has seen names and tags. */
export interface Sampler {
  /** Never read. Samplers that were written for jaeger-client have it. */
  readonly apiVersion?: string;
  onCreateSpan(span: Span): SamplingDecision;
  onSetOperationName(span: Span, operationName: string): SamplingDecision;
  onSetTag(span: Span, key: string, value: unknown): SamplingDecision;
  close?(callback?: () => void): void;
}

/** A sampler that decides once, from the name of a trace's first span. */
export interface SimpleSampler {
  /** @param tags where to put the tags that a sampled span should get */
  isSampled(operationName: string, tags: Record<string, unknown>): boolean;
  close?(callback?: () => void): void;
}

export const UNDECIDED: SamplingDecision = { sample: false, retryable: true, tags: null };
export const NOT_SAMPLED: SamplingDecision = { sample: false, retryable: false, tags: null };

let samplerCount = 0;

/** What all the built-in samplers share. */
export abstract class BaseSampler {
  /** By this, jaeger-client's tracer and samplers know a sampler that can decide late. */
  readonly apiVersion: string = 'SAMPLER_API_V2';
  readonly #number = samplerCount++;
  #uniqueName: string | undefined;

  abstract name(): string;

  /** A key of its own in the state that a trace keeps for samplers. */
  uniqueName(): string {
    // Round brackets, so that it cannot clash with the keys of jaeger-client's samplers.
    this.#uniqueName ??= `${this.name()}(${this.#number})`;
    return this.#uniqueName;
  }

  toString(): string {
    return this.name();
  }

  close(callback?: () => void): void {
    callback?.();
  }
}

/** Makes a full sampler of `isSampled`. */
export abstract class ImmediateSampler extends BaseSampler implements Sampler, SimpleSampler {
  abstract isSampled(operationName: string, tags: Record<string, unknown>): boolean;

  onCreateSpan(span: Span): SamplingDecision {
    return this.onSetOperationName(span, span.operationName);
  }

  onSetOperationName(_span: Span, operationName: string): SamplingDecision {
    const tags = {};
    return this.isSampled(operationName, tags)
      ? { sample: true, retryable: false, tags }
      : NOT_SAMPLED;
  }

  onSetTag(): SamplingDecision {
    return UNDECIDED;
  }
}

/** Says on the span which sampler took it, so that counts can be scaled back up. */
export function tagDecision(tags: Record<string, unknown>, type: string, param: unknown): true {
  tags['sampler.type'] = type;
  tags['sampler.param'] = param;
  return true;
}
