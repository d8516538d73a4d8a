import type * as opentracing from 'opentracing';
import { type Metrics, type MetricsFactory, metricsOf } from '../diagnostics/metrics';
import { MAX_BAGGAGE_ITEMS } from '../span/baggage';
import { SpanContext } from '../span/span-context';
import type { TextCarrier, TextCodec } from './codec';
import { headerText, isToken, percentDecode, percentEncode } from './header-text';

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

export interface JaegerHeaderOptions {
  /** Percent-encodes values, as HTTP headers need. */
  readonly urlEncoding?: boolean;
  /** By default `uberctx-`. */
  readonly baggagePrefix?: string | null;
}

/** What a carrier holds besides the ids. */
export class BaggageAndDebugId {
  #baggage: Map<string, string> | undefined = undefined;
  debugId = '';

  addBaggage(key: string, value: string): void {
    this.#baggage ??= new Map();
    if (key !== '' && this.#baggage.size < MAX_BAGGAGE_ITEMS) this.#baggage.set(key, value);
  }

  addTo(context: SpanContext): SpanContext {
    if (!this.#baggage && this.debugId === '') return context;
    return context.copy(Object.fromEntries(this.#baggage ?? []), this.debugId, false);
  }
}

/** Jaeger's headers for baggage and debugging, which its clients also send beside B3's ids. */
export class JaegerHeaders {
  readonly #urlEncoding: boolean;
  readonly #prefix: string;

  constructor(options: JaegerHeaderOptions) {
    this.#urlEncoding = Boolean(options.urlEncoding);
    this.#prefix = (options.baggagePrefix || 'uberctx-').toLowerCase();
  }

  decode(value: unknown): string {
    const text = headerText(value) ?? '';
    return this.#urlEncoding ? percentDecode(text) : text;
  }

  /** Takes the header into `extras`, if it is one of these. */
  read(name: string, lowerCaseName: string, value: unknown, extras: BaggageAndDebugId): void {
    if (lowerCaseName.startsWith(this.#prefix)) {
      extras.addBaggage(name.slice(this.#prefix.length), this.decode(value));
    } else if (lowerCaseName === 'jaeger-debug-id') {
      extras.debugId = this.decode(value);
    } else if (lowerCaseName === 'jaeger-baggage') {
      // Entries are decoded one by one, so that a bad escape spoils only its own.
      const text = headerText(value) ?? '';
      const isFullyEncoded = !text.includes('=');
      for (const entry of (isFullyEncoded ? this.decode(text) : text).split(',')) {
        const equals = entry.indexOf('=');
        if (equals < 0) continue;
        const item = entry.slice(equals + 1).trim();
        extras.addBaggage(entry.slice(0, equals).trim(), isFullyEncoded ? item : this.decode(item));
      }
    }
  }

  injectBaggage(context: SpanContext, carrier: TextCarrier): void {
    const { baggage } = context;
    for (const key in baggage) {
      if (!this.#urlEncoding) carrier[this.#prefix + key] = baggage[key];
      // Node throws at a header whose name is not legal, which would fail the application's call.
      else if (isToken(key)) carrier[this.#prefix + key] = percentEncode(String(baggage[key]));
    }
  }
}
