import type * as opentracing from 'opentracing';
import type { SpanContext } from '../span/span-context';

// biome-ignore lint/suspicious/noExplicitAny: a carrier is whatever its codec and its callers agree on
type AnyCarrier = any;

export interface Injector<Carrier = AnyCarrier> {
  inject(context: SpanContext, carrier: Carrier): void;
}

export interface Extractor<Carrier = AnyCarrier> {
  extract(carrier: Carrier): opentracing.SpanContext | null | undefined;
}

/** Headers, or any other map of text. Values that are not text are read as text. */
export type TextCarrier = Record<string, unknown>;

export interface TextCodec extends Injector<TextCarrier> {
  extract(carrier: TextCarrier): SpanContext | undefined;
}
