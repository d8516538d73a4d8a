import { type Metrics, metricsOf } from '../diagnostics/metrics';
import { MAX_BAGGAGE_ITEMS } from '../span/baggage';
import { type Baggage, NO_BAGGAGE, SpanContext } from '../span/span-context';
import { B3_HEADERS, B3Codec } from './b3-codec';
import { BaggageCodec } from './baggage-codec';
import { isCollection } from './carrier';
import type { TextCarrier, TextCodec } from './codec';
import { TextMapCodec, type TextMapCodecOptions } from './text-map-codec';
import { TraceContextCodec } from './trace-context-codec';

type CodecFactory = (
  options: TextMapCodecOptions,
  metrics: Metrics,
) => [codec: TextCodec, headerNames: string[]];

/** By the names that `OTEL_PROPAGATORS` uses. */
const CODECS = {
  jaeger: (options) => [
    new TextMapCodec(options),
    [options.contextKey?.toLowerCase() || 'uber-trace-id'],
  ],
  tracecontext: (_, metrics) => [new TraceContextCodec(metrics), ['traceparent', 'tracestate']],
  baggage: () => [new BaggageCodec(), ['baggage']],
  b3: (_, metrics) => [new B3Codec(true, metrics), ['b3']],
  b3multi: (_, metrics) => [new B3Codec(false, metrics), B3_HEADERS],
} satisfies Record<string, CodecFactory>;

/** `w3c` is short for `tracecontext` and `baggage`. */
export type PropagatorName = keyof typeof CODECS | 'w3c';
export const PROPAGATOR_NAMES = [...Object.keys(CODECS), 'w3c'] as PropagatorName[];

/** Writes the headers of several formats. It reads ids from the first that has them, and baggage from all. */
export class Propagators implements TextCodec {
  readonly headerNames: string[] = [];
  readonly #codecs: TextCodec[] = [];

  constructor(names: readonly PropagatorName[], options: TextMapCodecOptions) {
    if (!Array.isArray(names) || names.some((name) => !PROPAGATOR_NAMES.includes(name))) {
      throw new TypeError(
        `propagators must be a list of ${PROPAGATOR_NAMES.join(', ')}; not ${JSON.stringify(names)}`,
      );
    }
    const metrics = metricsOf(options.metrics);
    const expanded = names.flatMap((name) => (name === 'w3c' ? ['tracecontext', 'baggage'] : name));
    for (const name of new Set(expanded as (keyof typeof CODECS)[])) {
      const [codec, headerNames] = (CODECS[name] as CodecFactory)(options, metrics);
      this.#codecs.push(codec);
      this.headerNames.push(...headerNames);
    }
  }

  inject(context: SpanContext, carrier: TextCarrier): void {
    const headers = isCollection(carrier) ? {} : carrier;
    for (const codec of this.#codecs) codec.inject(context, headers);
    if (headers === carrier || !isCollection(carrier)) return;
    for (const [name, value] of Object.entries(headers)) carrier.set(name, value);
  }

  /** Never null: a context without ids can still bring baggage and a debug id. */
  extract(carrier: TextCarrier): SpanContext {
    const headers = isCollection(carrier) ? Object.fromEntries(carrier.entries()) : (carrier ?? {});
    let found: SpanContext | undefined;
    for (const codec of this.#codecs) {
      const context = codec.extract(headers);
      if (context) found = found ? merge(found, context) : context;
    }
    return found ?? new SpanContext();
  }
}

function merge(first: SpanContext, second: SpanContext): SpanContext {
  const secondWins = !first.isValid && (second.isValid || second.samplingFinalized);
  const [winner, other] = secondWins ? [second, first] : [first, second];
  const [trace, otherTrace] = [winner._samplingState, other._samplingState];
  trace.baggageProperties ??= otherTrace.baggageProperties;
  if (other.isValid && other.toTraceId() === winner.toTraceId()) {
    trace.traceState ||= otherTrace.traceState;
    trace.randomId ||= otherTrace.randomId;
  }
  if (other.baggage === NO_BAGGAGE && other.debugId === '') return winner;
  return winner.copy(
    mergeBaggage(first.baggage, second.baggage),
    first.debugId || second.debugId,
    false,
  );
}

/** Jaeger's headers lose the case of a key and W3C's keeps it: `userid` and `userId` are one item. */
function mergeBaggage(first: Baggage, second: Baggage): Baggage {
  const items = new Map(Object.entries(first));
  const lowered = new Set(Object.keys(first).map((key) => key.toLowerCase()));
  for (const [key, value] of Object.entries(second)) {
    const lowerCase = key.toLowerCase();
    if (items.has(key) || (key === lowerCase && lowered.has(key))) continue;
    if (!Object.hasOwn(second, lowerCase)) items.delete(lowerCase);
    if (items.size < MAX_BAGGAGE_ITEMS) items.set(key, value);
  }
  return Object.fromEntries(items);
}
