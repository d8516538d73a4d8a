import type * as otel from '@opentelemetry/api';
import { TraceState } from '../propagation/trace-state';
import { Flag } from '../span/local-trace';
import { SpanContext } from '../span/span-context';

/** Has plain fields, as OpenTelemetry's users expect, and privately keeps their source. */
class OtelSpanContext implements otel.SpanContext {
  readonly traceId: string;
  readonly spanId: string;
  readonly traceFlags: number;
  readonly isRemote: boolean;
  readonly traceState: otel.TraceState | undefined;
  readonly #ids: SpanContext;

  constructor(ids: SpanContext) {
    const { traceState, flags } = ids._samplingState;
    this.traceId = ids.toTraceId().padStart(32, '0');
    this.spanId = ids.toSpanId();
    this.traceFlags = flags & Flag.Sampled;
    this.isRemote = ids.isRemote();
    this.traceState = traceState === '' ? undefined : TraceState.parse(traceState);
    this.#ids = ids;
  }

  /** Undefined if the context is a copy, or has been modified. */
  static idsOf(context: otel.SpanContext): SpanContext | undefined {
    if (!(#ids in context)) return undefined;
    const sameState =
      (context.traceState?.serialize() ?? '') === context.#ids._samplingState.traceState;
    return sameState ? context.#ids : undefined;
  }
}

export function otelContextOf(ids: SpanContext): otel.SpanContext {
  return new OtelSpanContext(ids);
}

/** Undefined if it has no valid ids. Another tracer's decision on sampling stands. */
export function fromOtelContext(context: otel.SpanContext | undefined): SpanContext | undefined {
  if (typeof context !== 'object' || context === null) return undefined;
  const own = OtelSpanContext.idsOf(context);
  if (own) return own;
  const { traceId, spanId, traceFlags, traceState } = context;
  const ids = SpanContext.withStringIds(traceId, spanId, null, traceFlags & Flag.Sampled);
  ids._samplingState.traceState = TraceState.parse(traceState?.serialize() ?? '').serialize();
  return ids.isValid ? ids.copy(ids.baggage, '', true) : undefined;
}
