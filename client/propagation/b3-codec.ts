import type * as opentracing from 'opentracing';
import { type Metrics, type MetricsFactory, metricsOf } from '../diagnostics/metrics';
import { Flag } from '../span/local-trace';
import { SpanContext } from '../span/span-context';
import type { TextCarrier, TextCodec } from './codec';
import { findHeader, headerText } from './header-text';
import { type JaegerHeaderOptions, TextMapCodec } from './text-map-codec';

/** Short ids are taken too: jaeger-client sends them without their leading zeros. */
const SINGLE = /^(?:([\da-f]{1,32})-([\da-f]{1,16})(?:-([01d]))?(?:-([\da-f]{1,16}))?|([01d]))$/i;
const FLAGS_BY_STATE = new Map<string | undefined, number>([
  ['0', 0],
  ['false', 0],
  ['1', Flag.Sampled],
  ['true', Flag.Sampled],
  ['d', Flag.Sampled | Flag.Debug],
]);

export const B3_HEADERS = [
  'x-b3-traceid',
  'x-b3-spanid',
  'x-b3-parentspanid',
  'x-b3-sampled',
  'x-b3-flags',
];

/** Zipkin's B3. It writes one header or several, and reads either, the single one first. */
export class B3Codec implements TextCodec {
  constructor(
    private readonly single: boolean,
    private readonly metrics: Metrics,
  ) {}

  inject(context: SpanContext, carrier: TextCarrier): void {
    if (!context.isValid) return;
    const state = context.isDebug() ? 'd' : String(context.flags & Flag.Sampled);
    const parentId = context.parentIdStr;
    if (this.single) {
      carrier.b3 = `${context.toTraceId()}-${context.toSpanId()}-${state}${parentId ? `-${parentId}` : ''}`;
      return;
    }
    carrier['x-b3-traceid'] = context.toTraceId();
    carrier['x-b3-spanid'] = context.toSpanId();
    if (parentId) carrier['x-b3-parentspanid'] = parentId;
    if (state === 'd') carrier['x-b3-flags'] = '1';
    else carrier['x-b3-sampled'] = state;
  }

  extract(carrier: TextCarrier): SpanContext | undefined {
    const single = firstValue(carrier, 'b3');
    if (single !== undefined) {
      const match = SINGLE.exec(single);
      const context = this.#checked(
        match && contextOf(match[1], match[2], match[4], match[3] ?? match[5]),
      );
      if (context) return context;
    }
    const [traceId, spanId, parentId, sampled, debug] = B3_HEADERS.map((name) =>
      firstValue(carrier, name),
    );
    const state = debug === '1' ? 'd' : sampled;
    if (!traceId && !spanId && !FLAGS_BY_STATE.has(state?.toLowerCase())) return undefined;
    return this.#checked(contextOf(traceId, spanId, parentId, state));
  }

  #checked(context: SpanContext | null): SpanContext | undefined {
    if (!context) this.metrics.decodingErrors.increment(1);
    return context ?? undefined;
  }
}

/** B3 allows ids without a decision, and a decision without ids. Null if the ids are malformed. */
function contextOf(
  traceId?: string,
  spanId?: string,
  parentId?: string,
  state?: string,
): SpanContext | null {
  const flags = FLAGS_BY_STATE.get(state?.toLowerCase());
  const context = SpanContext.withStringIds(traceId, spanId, parentId, flags ?? 0);
  if (context.isValid) context._samplingState.deferred = flags === undefined;
  else if (traceId || spanId) return null;
  else context.finalizeSampling();
  return context;
}

function firstValue(carrier: TextCarrier, name: string): string | undefined {
  return headerText(findHeader(carrier, name))?.split(',', 1)[0].trim();
}

export interface ZipkinB3TextMapCodecOptions extends JaegerHeaderOptions {
  readonly metrics?: MetricsFactory;
}

/** B3 in several headers, with Jaeger's headers for baggage, as jaeger-client has it. */
export class ZipkinB3TextMapCodec implements TextCodec {
  readonly #ids: B3Codec;
  readonly #headers: TextMapCodec;

  constructor(options: ZipkinB3TextMapCodecOptions = {}) {
    this.#ids = new B3Codec(false, metricsOf(options.metrics));
    this.#headers = new TextMapCodec(options);
  }

  inject(context: opentracing.SpanContext, carrier: object): void;
  inject(context: SpanContext, carrier: TextCarrier): void {
    this.#ids.inject(context, carrier);
    this.#headers.injectBaggage(context, carrier);
  }

  extract(carrier: object): SpanContext;
  extract(carrier: TextCarrier): SpanContext {
    return this.#headers.readHeaders(
      carrier,
      this.#ids.extract(carrier ?? {}) ?? new SpanContext(),
    );
  }
}
