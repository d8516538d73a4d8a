import type * as otel from '@opentelemetry/api';
import { TraceState } from '../propagation/trace-state';
import { Flag } from '../span/local-trace';
import { SpanContext } from '../span/span-context';

/** Plain fields, as OpenTelemetry's users expect, and out of sight the context that they came from. */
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

  /** Nothing, if it is a copy, or if someone has changed it. */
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
