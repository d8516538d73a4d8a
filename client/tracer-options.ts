import type * as otel from '@opentelemetry/api';
import type * as opentracing from 'opentracing';
import type { Logger } from './diagnostics/logger';
import type { MetricsFactory } from './diagnostics/metrics';
import type { PropagatorName } from './propagation/propagators';
import type { BaggageRestrictionManager } from './span/baggage';
import type { SpanLimits } from './span/limits';
import type { AnySpan, Fields } from './span/span';

export interface TracerOptions {
  /** Tags of the process, sent once with each batch. */
  readonly tags?: Fields;
  readonly logger?: Logger;
  readonly metrics?: MetricsFactory;
  /** The header with the ids. By default `uber-trace-id`. */
  readonly contextKey?: string;
  /** By default `uberctx-`. */
  readonly baggagePrefix?: string;
  /** Whether new traces get 128-bit ids. Those that come in keep theirs either way. */
  readonly traceId128bit?: boolean;
  /** Whether a server span takes its client's span id, as in Zipkin. */
  readonly shareRpcSpan?: boolean;
  /** The headers to write and read. By default Jaeger's, and after `register()` W3C's as well. */
  readonly propagators?: readonly PropagatorName[];
  /** How much a span keeps. None of them drops a failure or its message. */
  readonly spanLimits?: Partial<SpanLimits>;
  /** @internal From `OTEL_SEMCONV_STABILITY_OPT_IN`. */
  readonly httpConventions?: { readonly old: boolean; readonly stable: boolean };
  readonly debugThrottler?: Throttler;
  readonly baggageRestrictionManager?: BaggageRestrictionManager;
}

/** Limits the traces that `jaeger-debug-id` and `sampling.priority` can force. */
export interface Throttler {
  isAllowed(operationName: string): boolean;
  setProcess?(process: { serviceName: string; uuid: string }): void;
  close?(callback?: () => void): void;
}

export interface SpanOptions extends Omit<opentracing.SpanOptions, 'childOf'> {
  childOf?: AnySpan | opentracing.SpanContext | null | undefined;
  /** Starts a new trace, where the span would have been the child of the active one. */
  ignoreActiveSpan?: boolean;
}

export interface RegisterOptions {
  /** The application's copy of `@opentelemetry/api`, where this package would find another. */
  readonly api?: typeof otel;
}
