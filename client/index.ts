// Whatever is exported here is kept working for good.

import * as opentracing from 'opentracing';
import { PrioritySampler } from './samplers/priority-sampler';
import { TagEqualsSampler } from './samplers/tag-equals-sampler';

export type { ReporterConfig, SamplerConfig, TracingConfig, TracingOptions } from './config/config';
export { initTracer } from './config/init-tracer';
export type { Logger } from './diagnostics/logger';
export {
  RemoteBaggageRestrictionManager,
  type RemoteBaggageRestrictionOptions,
} from './remote-control/remote-baggage-restrictions';
export { RemoteThrottler, type RemoteThrottlerOptions } from './remote-control/remote-throttler';
export type { Reporter } from './reporters/reporter';
export { ConstSampler } from './samplers/const-sampler';
export { GuaranteedThroughputSampler } from './samplers/guaranteed-throughput-sampler';
export { PerOperationSampler } from './samplers/per-operation-sampler';
export { ProbabilisticSampler } from './samplers/probabilistic-sampler';
export { RateLimitingSampler } from './samplers/rate-limiting-sampler';
export { RemoteSampler, type RemoteSamplerOptions } from './samplers/remote-sampler';
export type { Sampler, SamplingDecision, SimpleSampler } from './samplers/sampler';
export type { PerOperationStrategies } from './samplers/strategy';
export type { ScopeManager } from './scope-manager';
export { Span } from './span/span';
export { SpanContext } from './span/span-context';
export { type SpanOptions, Tracer } from './tracer';
export { opentracing };
export const experimental = { PrioritySampler, TagEqualsSampler };
