import { MAX_BAGGAGE_ITEMS } from '../span/baggage';
import type { SpanContext } from '../span/span-context';
import type { TextCarrier } from './codec';
import { headerText, isToken, percentDecode, percentEncode } from './header-text';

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
      const encodedWhole = !text.includes('=');
      for (const entry of (encodedWhole ? this.decode(text) : text).split(',')) {
        const equals = entry.indexOf('=');
        if (equals < 0) continue;
        const item = entry.slice(equals + 1).trim();
        extras.addBaggage(entry.slice(0, equals).trim(), encodedWhole ? item : this.decode(item));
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
