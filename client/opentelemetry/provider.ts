import type * as otel from '@opentelemetry/api';
import {
  KIND_TAG,
  SCOPE_NAME_TAG,
  SCOPE_VERSION_TAG,
  TRACE_STATE_TAG,
} from '../../proto/jaeger/conventions';
import type { Diagnostics } from '../diagnostics/logger';
import type { Formats } from '../propagation/formats';
import { newFrame, type ScopeManager } from '../scope-manager';
import { putTag } from '../span/limited-record';
import { NO_REFERENCES, type ReferenceRecord } from '../span/record';
import type { Span } from '../span/span';
import type { Baggage, SpanContext } from '../span/span-context';
import { toText } from '../span/tag-value';
import type { TracerOptions } from '../tracer-options';
import type { Contexts } from './contexts';
import { otelTimeUs } from './span-methods';

/** Indexed by the API's `SpanKind`. */
const KINDS = ['internal', 'server', 'client', 'producer', 'consumer'];
const NO_OPTIONS: otel.SpanOptions = {};

/** What the bridge to OpenTelemetry's API needs from the tracer. */
export interface BridgedTracer {
  readonly scopeManager: ScopeManager;
  readonly diagnostics: Diagnostics;
  readonly formats: Formats;
  readonly options: TracerOptions;
  createSpan(
    name: string,
    parent: SpanContext | undefined,
    isServer: boolean,
    startUs: number | undefined,
    references: readonly ReferenceRecord[],
    is128Bit: boolean,
  ): Span;
  countStart(span: Span, parent: SpanContext | undefined, isServer: boolean): void;
  inject(context: SpanContext | undefined, format: string, carrier: unknown): void;
  extract(format: string, carrier: unknown): SpanContext | null;
  flush(): Promise<void>;
  close(): Promise<void>;
}

export class Provider implements otel.TracerProvider {
  constructor(
    private readonly tracer: BridgedTracer,
    private readonly contexts: Contexts,
  ) {}

  getTracer(name: string, version?: string): otel.Tracer {
    return new ScopedTracer(this.tracer, this.contexts, toText(name ?? ''), toText(version ?? ''));
  }

  /** The SDK's provider has these two, and some instrumentation calls them. */
  forceFlush(): Promise<void> {
    return this.tracer.flush();
  }

  shutdown(): Promise<void> {
    return this.tracer.close();
  }
}

/** Starts the tracer's own spans, for one instrumentation scope. */
class ScopedTracer implements otel.Tracer {
  constructor(
    private readonly tracer: BridgedTracer,
    private readonly contexts: Contexts,
    private readonly scopeName: string,
    private readonly scopeVersion: string,
  ) {}

  startSpan(name: string, options?: otel.SpanOptions, explicitContext?: otel.Context): Span {
    const { tracer, contexts } = this;
    let parent: SpanContext | undefined;
    let baggage: Baggage | undefined;
    let read = NO_OPTIONS;
    try {
      if (options)
        read = {
          kind: options.kind,
          root: options.root,
          startTime: options.startTime,
          attributes: options.attributes,
          links: options.links,
        };
      const context = explicitContext ?? contexts.ofFrame(tracer.scopeManager.frame());
      baggage = contexts.baggageIn(context);
      parent = contexts.parentWith(context, baggage, read.root === true);
    } catch (error) {
      tracer.diagnostics.error('Could not read the options of a span', error);
    }
    const kind = (typeof read.kind === 'number' && KINDS[read.kind]) || KINDS[0];
    const isServer = kind === 'server';
    const startUs = read.startTime === undefined ? undefined : otelTimeUs(read.startTime);
    const is128Bit = tracer.options.traceId128bit !== false;
    const span = tracer.createSpan(
      toText(name),
      parent,
      isServer,
      startUs,
      NO_REFERENCES,
      is128Bit,
    );
    span.contextBaggage = baggage;
    if (read.attributes) span.setAttributes(read.attributes);
    if (span.isRecording()) this.#describe(span, kind, read.links);
    tracer.countStart(span, parent, isServer);
    return span;
  }

  startActiveSpan<Work extends (span: otel.Span) => unknown>(
    name: string,
    ...rest: unknown[]
  ): ReturnType<Work> {
    const { tracer, contexts } = this;
    const work = rest[rest.length - 1] as Work;
    if (typeof work !== 'function') return undefined as ReturnType<Work>;
    const options = rest.length > 1 ? (rest[0] as otel.SpanOptions) : undefined;
    const explicit = rest.length > 2 ? (rest[1] as otel.Context | undefined) : undefined;
    const outer =
      typeof explicit?.getValue === 'function'
        ? explicit
        : contexts.ofFrame(tracer.scopeManager.frame());
    const span = this.startSpan(name, options, outer);
    const frame = newFrame(span, contexts.trace.setSpan(outer, span), true);
    return tracer.scopeManager.run(frame, () => work(span)) as ReturnType<Work>;
  }

  #describe(span: Span, kind: string, links: otel.Link[] | undefined): void {
    span.integers = true;
    // Only a sampler that has not yet decided needs to see it.
    if (span.ids._samplingState.final) putTag(span, KIND_TAG, kind);
    else span.setTag(KIND_TAG, kind);
    if (this.scopeName !== '') putTag(span, SCOPE_NAME_TAG, this.scopeName);
    if (this.scopeVersion !== '') putTag(span, SCOPE_VERSION_TAG, this.scopeVersion);
    const { traceState } = span.ids._samplingState;
    if (traceState !== '') putTag(span, TRACE_STATE_TAG, traceState);
    if (links) span.addLinks(links);
  }
}
