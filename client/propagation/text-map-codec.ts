import type * as opentracing from 'opentracing';
import { type Metrics, type MetricsFactory, metricsOf } from '../diagnostics/metrics';
import { MAX_BAGGAGE_ITEMS } from '../span/baggage';
import { SpanContext } from '../span/span-context';
import type { TextCarrier, TextCodec } from './codec';
import { headerText, isToken, percentDecode, percentEncode } from './header-text';

export interface JaegerHeaderOptions {
  /** Percent-encodes values, as HTTP headers need. */
  readonly urlEncoding?: boolean;
  /** By default `uberctx-`. */
  readonly baggagePrefix?: string | null;
}

export interface TextMapCodecOptions extends JaegerHeaderOptions {
  /** By default `uber-trace-id`. */
  readonly contextKey?: string | null;
  readonly metrics?: MetricsFactory;
}

/** Jaeger's propagation: `uber-trace-id`, and a header for each item of baggage. */
export class TextMapCodec implements TextCodec {
  /** @internal */ readonly contextKey: string;
  /** @internal */ readonly prefix: string;
  readonly #urlEncoding: boolean;
  readonly #metrics: Metrics;

  constructor(options: TextMapCodecOptions = {}) {
    this.contextKey = (options.contextKey || 'uber-trace-id').toLowerCase();
    this.prefix = (options.baggagePrefix || 'uberctx-').toLowerCase();
    this.#urlEncoding = Boolean(options.urlEncoding);
    this.#metrics = metricsOf(options.metrics);
  }

  inject(context: opentracing.SpanContext, carrier: object): void;
  inject(context: SpanContext, carrier: TextCarrier): void {
    if (context.isValid) carrier[this.contextKey] = context.toString();
    this.injectBaggage(context, carrier);
  }

  /** Never null: a context without ids can still bring baggage and a debug id. */
  extract(carrier: object): SpanContext;
  extract(carrier: TextCarrier): SpanContext {
    return this.readHeaders(carrier, null);
  }

  /** @internal */
  injectBaggage({ baggage }: SpanContext, carrier: TextCarrier): void {
    for (const key in baggage) {
      if (!this.#urlEncoding) carrier[this.prefix + key] = baggage[key];
      // Node throws at a header whose name is not legal, which would fail the application's call.
      else if (isToken(key)) carrier[this.prefix + key] = percentEncode(String(baggage[key]));
    }
  }

  /** @internal Given `b3Ids`, it adds the baggage and the debug id to those, and reads no ids. */
  readHeaders(carrier: TextCarrier, b3Ids: SpanContext | null): SpanContext {
    let context = b3Ids;
    let baggage: Items;
    let debugId = '';
    for (const name of Object.keys(carrier ?? {})) {
      const lowerCaseName = name.toLowerCase();
      if (lowerCaseName === this.contextKey && !b3Ids) {
        // A proxy that repeats a header has its values joined with commas.
        context = SpanContext.fromString(this.#decode(carrier[name]).split(',')[0].trim());
        if (!context) this.#metrics.decodingErrors.increment(1);
      } else if (lowerCaseName.startsWith(this.prefix)) {
        baggage = withItem(baggage, name.slice(this.prefix.length), this.#decode(carrier[name]));
      } else if (lowerCaseName === 'jaeger-debug-id') {
        debugId = this.#decode(carrier[name]);
      } else if (lowerCaseName === 'jaeger-baggage') {
        baggage = this.#withList(baggage, headerText(carrier[name]) ?? '');
      }
    }
    context ??= new SpanContext();
    if (!baggage && debugId === '') return context;
    return context.copy(Object.fromEntries(baggage ?? []), debugId, false);
  }

  /** Entries are decoded one by one, so that a bad escape spoils only its own. */
  #withList(baggage: Items, text: string): Items {
    const isFullyEncoded = !text.includes('=');
    let items = baggage;
    for (const entry of (isFullyEncoded ? this.#decode(text) : text).split(',')) {
      const equals = entry.indexOf('=');
      if (equals < 0) continue;
      const [key, value] = [entry.slice(0, equals).trim(), entry.slice(equals + 1).trim()];
      items = withItem(items, key, isFullyEncoded ? value : this.#decode(value));
    }
    return items;
  }

  #decode(value: unknown): string {
    const text = headerText(value) ?? '';
    return this.#urlEncoding ? percentDecode(text) : text;
  }
}

/** Undefined until the first item, since most requests have no baggage. */
type Items = Map<string, string> | undefined;

function withItem(baggage: Items, key: string, value: string): Items {
  const items = baggage ?? new Map<string, string>();
  return key !== '' && items.size < MAX_BAGGAGE_ITEMS ? items.set(key, value) : items;
}
