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
