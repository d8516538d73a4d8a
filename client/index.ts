// Whatever is exported here is kept working for good.

import * as opentracing from 'opentracing';

export type { ReporterConfig, SamplerConfig, TracingConfig, TracingOptions } from './config/config';
export { initTracer } from './config/init-tracer';
export type { Logger } from './diagnostics/logger';
export type { Reporter } from './reporters/reporter';
export type { ScopeManager } from './scope-manager';
export { Span } from './span/span';
export { SpanContext } from './span/span-context';
export { type SpanOptions, Tracer } from './tracer';
export { opentracing };
