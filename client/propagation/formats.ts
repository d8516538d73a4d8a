import { FORMAT_BINARY, FORMAT_HTTP_HEADERS, FORMAT_TEXT_MAP } from 'opentracing';
import type { Diagnostics } from '../diagnostics/logger';
import { metricsOf } from '../diagnostics/metrics';
import { contextOf } from '../span/parent';
import type { SpanContext } from '../span/span-context';
import type { TracerOptions } from '../tracer-options';
import { BinaryCodec } from './binary-codec';
import type { Extractor, Injector } from './codec';
import { type PropagatorName, Propagators } from './propagators';

/** A tracer's codecs by format, with any exception from a carrier or a codec caught. */
export class Formats {
  readonly injectors = new Map<string, Injector>();
  readonly extractors = new Map<string, Extractor>();

  constructor(
    private readonly options: TracerOptions,
    private readonly diagnostics: Diagnostics,
  ) {
    const binary = new BinaryCodec(metricsOf(options.metrics));
    this.injectors.set(FORMAT_BINARY, binary);
    this.extractors.set(FORMAT_BINARY, binary);
    this.#use(options.propagators ?? ['jaeger']);
  }

  /** Adds W3C's headers, which OpenTelemetry's users expect, unless the application has chosen. */
  addW3cDefault(): void {
    if (!this.options.propagators) this.#use(['jaeger', 'w3c']);
  }

  /** The headers with fixed names that the codec for HTTP writes, as far as they are known. */
  headerNames(): string[] {
    const injector = this.injectors.get(FORMAT_HTTP_HEADERS);
    return injector instanceof Propagators ? [...injector.headerNames] : [];
  }

  inject(candidate: unknown, format: string, carrier: unknown): void {
    if (!candidate) return;
    const injector = this.injectors.get(format);
    if (!injector) throw new Error(`Unsupported format: ${format}`);
    try {
      const context = contextOf(candidate);
      context?._samplingState.stopAwaitingName();
      if (context) injector.inject(context, carrier);
    } catch (error) {
      this.diagnostics.error('Could not inject a span context', error);
    }
  }

  extract(format: string, carrier: unknown): SpanContext | null {
    const extractor = this.extractors.get(format);
    if (!extractor) throw new Error(`Unsupported format: ${format}`);
    try {
      const context = contextOf(extractor.extract(carrier));
      return context?.copy(context.baggage, context.debugId, true) ?? null;
    } catch (error) {
      this.diagnostics.error('Could not extract a span context', error);
      return null;
    }
  }

  #use(names: readonly PropagatorName[]): void {
    for (const format of [FORMAT_TEXT_MAP, FORMAT_HTTP_HEADERS]) {
      const urlEncoding = format === FORMAT_HTTP_HEADERS;
      const codec = new Propagators(names, { ...this.options, urlEncoding });
      for (const codecs of [this.injectors, this.extractors] as Map<string, unknown>[]) {
        const isCustom = codecs.has(format) && !(codecs.get(format) instanceof Propagators);
        if (!isCustom) codecs.set(format, codec);
      }
    }
  }
}
