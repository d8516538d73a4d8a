import { completionOf, thenCall } from '../completion';
import { Diagnostics } from '../diagnostics/logger';
import type { Span } from '../span/span';

export interface SamplingDecision {
  readonly sample: boolean;
  /** Whether to ask again when the trace gets a new span, name or tag. */
  readonly retryable: boolean;
  /** Added to the span, if it is sampled. */
  readonly tags: Record<string, unknown> | null;
}

/** A sampler that may put off its decision until it has seen names and tags. */
export interface Sampler {
  readonly apiVersion: string;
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

export const SAMPLER_API = 'SAMPLER_API_V2';
export const UNDECIDED: SamplingDecision = { sample: false, retryable: true, tags: null };
export const NOT_SAMPLED: SamplingDecision = { sample: false, retryable: false, tags: null };

let samplersMade = 0;

/** What all the built-in samplers share. */
export abstract class NamedSampler {
  readonly apiVersion: string = SAMPLER_API;
  readonly #number = samplersMade++;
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
export abstract class DecideOnce extends NamedSampler implements Sampler, SimpleSampler {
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

class SimpleSamplerAdapter extends DecideOnce {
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
  void thenCall(Promise.all(closing), () => callback?.(), diagnostics);
}

export function adaptSampler(sampler: Sampler | SimpleSampler): Sampler {
  if (typeof (sampler as Sampler)?.onCreateSpan === 'function') return sampler as Sampler;
  if (typeof (sampler as SimpleSampler)?.isSampled === 'function') {
    return new SimpleSamplerAdapter(sampler as SimpleSampler);
  }
  throw new TypeError('A sampler needs an isSampled method, or onCreateSpan and its companions.');
}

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
