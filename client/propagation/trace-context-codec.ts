import type { Metrics } from '../diagnostics/metrics';
import { Flag } from '../span/local-trace';
import { SpanContext } from '../span/span-context';
import type { TextCarrier, TextCodec } from './codec';
import { findHeader, listText } from './header-text';
import { TraceState } from './trace-state';

/** A later version may add fields, which are ignored. */
const TRACEPARENT = /^([\da-f]{2})-([\da-f]{32})-([\da-f]{16})-([\da-f]{2})(-[^,]*)?$/;
const RANDOM_ID = 2;

/** W3C Trace Context: `traceparent` and `tracestate`. */
export class TraceContextCodec implements TextCodec {
  constructor(private readonly metrics: Metrics) {}

  inject(context: SpanContext, carrier: TextCarrier): void {
    if (!context.isValid) return;
    const { flags, randomId, traceState } = context._samplingState;
    const ids = `${context.toTraceId().padStart(32, '0')}-${context.toSpanId()}`;
    carrier.traceparent = `00-${ids}-0${(flags & Flag.Sampled) | (randomId ? RANDOM_ID : 0)}`;
    if (traceState !== '') carrier.tracestate = traceState;
  }

  extract(carrier: TextCarrier): SpanContext | undefined {
    const header = listText(findHeader(carrier, 'traceparent'));
    if (header === undefined) return undefined;
    const [, version, traceId, spanId, flagDigits, more] = TRACEPARENT.exec(header.trim()) ?? [];
    const flags = Number.parseInt(flagDigits, 16);
    const context = SpanContext.withStringIds(traceId, spanId, null, flags & Flag.Sampled);
    if (!context.isValid || version === 'ff' || (version === '00' && more)) {
      this.metrics.decodingErrors.increment(1);
      return undefined;
    }
    const state = listText(findHeader(carrier, 'tracestate'));
    if (state) context._samplingState.traceState = TraceState.parse(state).serialize();
    context._samplingState.randomId = (flags & RANDOM_ID) !== 0;
    return context;
  }
}
