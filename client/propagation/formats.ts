import { FORMAT_HTTP_HEADERS, FORMAT_TEXT_MAP } from 'opentracing';
import type { Diagnostics } from '../diagnostics/logger';
import { contextOf } from '../span/parent';
import type { SpanContext } from '../span/span-context';
import type { Extractor, Injector } from './codec';
import { TextMapCodec, type TextMapCodecOptions } from './text-map-codec';

/** A tracer's codecs by format, fenced so that no carrier and no codec can make them throw. */
export class Formats {
  readonly injectors = new Map<string, Injector>();
  readonly extractors = new Map<string, Extractor>();

  constructor(
    options: TextMapCodecOptions,
    private readonly diagnostics: Diagnostics,
  ) {
    for (const format of [FORMAT_TEXT_MAP, FORMAT_HTTP_HEADERS]) {
      const codec = new TextMapCodec({ ...options, urlEncoding: format === FORMAT_HTTP_HEADERS });
      this.injectors.set(format, codec);
      this.extractors.set(format, codec);
    }
  }

  inject(given: unknown, format: string, carrier: unknown): void {
    if (!given) return;
    const injector = this.injectors.get(format);
    if (!injector) throw new Error(`Unsupported format: ${format}`);
    try {
      const context = contextOf(given);
      if (context) injector.inject(context, carrier as never);
    } catch (error) {
      this.diagnostics.error('Could not inject a span context', error);
    }
  }

  extract(format: string, carrier: unknown): SpanContext | null {
    const extractor = this.extractors.get(format);
    if (!extractor) throw new Error(`Unsupported format: ${format}`);
    try {
      const context = contextOf(extractor.extract(carrier as never));
      return context?.copy(context.baggage, context.debugId, true) ?? null;
    } catch (error) {
      this.diagnostics.error('Could not extract a span context', error);
      return null;
    }
  }
}
