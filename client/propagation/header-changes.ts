import type { Diagnostics } from '../diagnostics/logger';
import { contextOf } from '../span/parent';
import type { SpanContext } from '../span/span-context';
import type { TextCarrier } from './codec';
import type { Formats } from './formats';
import type { HeaderChanges, HeaderEntry, Precedence } from './header-merger';

interface Injecting {
  readonly formats: Formats;
  readonly diagnostics: Diagnostics;
  inject(context: SpanContext, format: string, carrier: unknown): void;
}

/**
 * What to change in the application's headers so that they carry a span's context. It never throws.
 * @param url the request's, which may hold a signature
 */
export function headerChanges(
  tracer: Injecting,
  span: unknown,
  format: string,
  headers: readonly HeaderEntry[],
  precedence: Precedence,
  url?: string,
): HeaderChanges {
  const write = (context: SpanContext): TextCarrier => {
    const carrier = {};
    tracer.inject(context, format, carrier);
    return carrier;
  };
  try {
    const context = contextOf(span);
    if (!context) return new Map();
    return tracer.formats.mergerFor(format).changes(headers, { context, write, precedence, url });
  } catch (error) {
    tracer.diagnostics.error('Could not inject a span context', error);
    return new Map();
  }
}
