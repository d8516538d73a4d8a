import { FORMAT_BINARY, FORMAT_HTTP_HEADERS, FORMAT_TEXT_MAP } from 'opentracing';
import type { Diagnostics } from '../diagnostics/logger';
import { metricsOf } from '../diagnostics/metrics';
import { contextOf } from '../span/parent';
import type { SpanContext } from '../span/span-context';
import type { TracerOptions } from '../tracer-options';
import { ZipkinB3TextMapCodec } from './b3-codec';
import { BinaryCodec } from './binary-codec';
import { applyChanges, entriesOf, namesIn } from './carrier';
import type { Extractor, Injector, TextCarrier } from './codec';
import { HeaderMerger, INJECT } from './header-merger';
import { type PropagatorName, Propagators } from './propagators';
import { TextMapCodec } from './text-map-codec';

/** Only these are known to write headers. Another injector may expect any kind of carrier. */
const HEADER_CODECS = [Propagators, TextMapCodec, ZipkinB3TextMapCodec];

/** A tracer's codecs by format, with any exception from a carrier or a codec caught. */
export class Formats {
  readonly injectors = new Map<string, Injector>();
  readonly extractors = new Map<string, Extractor>();
  readonly #mergers = new Map<string, HeaderMerger>();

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

  mergerFor(format: string): HeaderMerger {
    let merger = this.#mergers.get(format);
    if (!merger) {
      merger = new HeaderMerger({ ...this.options, urlEncoding: format === FORMAT_HTTP_HEADERS });
      this.#mergers.set(format, merger);
    }
    return merger;
  }

  inject(candidate: unknown, format: string, carrier: unknown): void {
    if (!candidate) return;
    const injector = this.injectors.get(format);
    if (!injector) throw new Error(`Unsupported format: ${format}`);
    try {
      const context = contextOf(candidate);
      context?._samplingState.stopAwaitingName();
      if (context) this.#inject(context, format, injector, carrier as TextCarrier);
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

  #inject(context: SpanContext, format: string, injector: Injector, carrier: TextCarrier): void {
    const merger = this.mergerFor(format);
    const writesHeaders = HEADER_CODECS.some((codec) => injector instanceof codec);
    if (!writesHeaders || !namesIn(carrier).some((name) => merger.isTraceHeader(name))) {
      injector.inject(context, carrier);
      return;
    }
    const write = (merged: SpanContext): TextCarrier => {
      const headers = {};
      injector.inject(merged, headers);
      return headers;
    };
    const injection = { context, write, precedence: INJECT };
    applyChanges(carrier, merger.changes(entriesOf(carrier), injection));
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
