import { completionOf, thenCall } from '../completion';
import { Diagnostics } from '../diagnostics/logger';
import { DecideOnce } from './named-sampler';
import type { Sampler, SimpleSampler } from './sampler';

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
