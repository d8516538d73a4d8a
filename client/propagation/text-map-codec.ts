import type * as opentracing from 'opentracing';
import { type Metrics, type MetricsFactory, metricsOf } from '../diagnostics/metrics';
import { SpanContext } from '../span/span-context';
import type { TextCarrier, TextCodec } from './codec';
import { BaggageAndDebugId, type JaegerHeaderOptions, JaegerHeaders } from './jaeger-headers';

export interface TextMapCodecOptions extends JaegerHeaderOptions {
  /** By default `uber-trace-id`. */
  readonly contextKey?: string | null;
  readonly metrics?: MetricsFactory;
}

/** Jaeger's propagation: `uber-trace-id`, and a header for each item of baggage. */
export class TextMapCodec implements TextCodec {
  readonly #contextKey: string;
  readonly #headers: JaegerHeaders;
  readonly #metrics: Metrics;

  constructor(options: TextMapCodecOptions = {}) {
    this.#contextKey = (options.contextKey || 'uber-trace-id').toLowerCase();
    this.#headers = new JaegerHeaders(options);
    this.#metrics = metricsOf(options.metrics);
  }

  inject(context: opentracing.SpanContext, carrier: object): void;
  inject(context: SpanContext, carrier: TextCarrier): void {
    if (context.isValid) carrier[this.#contextKey] = context.toString();
    this.#headers.injectBaggage(context, carrier);
  }

  /** Never null: a context without ids can still bring baggage and a debug id. */
  extract(carrier: object): SpanContext;
  extract(carrier: TextCarrier): SpanContext {
    let context: SpanContext | null = null;
    const extras = new BaggageAndDebugId();
    for (const name of Object.keys(carrier ?? {})) {
      const lowerCaseName = name.toLowerCase();
      if (lowerCaseName === this.#contextKey) {
        // A proxy that repeats a header has its values joined with commas.
        context = SpanContext.fromString(this.#headers.decode(carrier[name]).split(',')[0].trim());
        if (!context) this.#metrics.decodingErrors.increment(1);
      } else {
        this.#headers.read(name, lowerCaseName, carrier[name], extras);
      }
    }
    return extras.addTo(context ?? new SpanContext());
  }
}
