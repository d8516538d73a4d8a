import { randomUUID } from 'node:crypto';
import * as opentracing from 'opentracing';
import { completionOf, thenCall } from './completion';
import { Diagnostics, type Logger } from './diagnostics/logger';
import { type Metrics, type MetricsOption, metricsOf } from './diagnostics/metrics';
import { processTags } from './process-tags';
import type { Extractor, Injector } from './propagation/codec';
import { Formats } from './propagation/formats';
import type { Reporter } from './reporters/reporter';
import { ConstSampler } from './samplers/const-sampler';
import { adaptSampler, FencedSampler, type Sampler, type SimpleSampler } from './samplers/sampler';
import { ScopeManager } from './scope-manager';
import {
  type BaggageRestriction,
  type BaggageRestrictionManager,
  DEFAULT_RESTRICTION,
} from './span/baggage';
import { givenTimeUs } from './span/clock';
import { Flag } from './span/local-trace';
import { contextOf, NO_REFERENCES, parentAmong, readReferences } from './span/parent';
import type { ReferenceRecord } from './span/record';
import { runInSpan } from './span/run-in-span';
import { Span } from './span/span';
import { SpanContext } from './span/span-context';
import { toText } from './span/tag-value';

export interface TracerOptions {
  /** Tags of the process, sent once with each batch. */
  readonly tags?: Record<string, unknown>;
  readonly logger?: Logger;
  readonly metrics?: MetricsOption;
  /** The header with the ids. By default `uber-trace-id`. */
  readonly contextKey?: string;
  /** By default `uberctx-`. */
  readonly baggagePrefix?: string;
  /** Whether new traces get 128-bit ids. Those that come in keep theirs either way. */
  readonly traceId128bit?: boolean;
  /** Whether a server span takes its client's span id, as in Zipkin. */
  readonly shareRpcSpan?: boolean;
  readonly debugThrottler?: Throttler;
  readonly baggageRestrictionManager?: BaggageRestrictionManager;
}

/** Limits the traces that `jaeger-debug-id` and `sampling.priority` can force. */
export interface Throttler {
  isAllowed(operationName: string): boolean;
  setProcess?(process: { serviceName: string; uuid: string }): void;
  close?(callback?: () => void): void;
}

export interface SpanOptions extends Omit<opentracing.SpanOptions, 'childOf'> {
  childOf?: opentracing.Span | opentracing.SpanContext | null;
  /** Starts a new trace, where the span would have been the child of the active one. */
  ignoreActiveSpan?: boolean;
}

const NO_OPTIONS: SpanOptions = {};

export class Tracer extends opentracing.Tracer {
  readonly scopeManager = new ScopeManager();
  /** @internal */ readonly sampler: FencedSampler;
  /** @internal */ readonly diagnostics: Diagnostics;
  /** @internal */ readonly metrics: Metrics;
  readonly #reporter: Reporter;
  readonly #givenSampler: Sampler;
  readonly #formats: Formats;
  readonly #options: TracerOptions;
  #closing: Promise<void> | undefined;

  constructor(
    readonly serviceName: string,
    reporter: Reporter = { report() {} },
    sampler: Sampler | SimpleSampler = new ConstSampler(false),
    options: TracerOptions = {},
  ) {
    super();
    this.#options = { ...options };
    this.#reporter = reporter;
    this.#givenSampler = adaptSampler(sampler);
    this.diagnostics = new Diagnostics(options.logger);
    this.metrics = metricsOf(options.metrics);
    this.sampler = new FencedSampler(this.#givenSampler, this.diagnostics);
    this.#formats = new Formats({ ...options, metrics: this.metrics }, this.diagnostics);
    const uuid = randomUUID();
    options.debugThrottler?.setProcess?.({ serviceName, uuid });
    reporter.setProcess?.(serviceName, processTags(options.tags, uuid));
  }

  get activeSpan(): Span | undefined {
    return this.scopeManager.active();
  }

  /** The parent is `childOf`; failing that, one of the references; failing that, the active span. */
  override startSpan(name: string, givenOptions?: SpanOptions): Span {
    const options = givenOptions ?? NO_OPTIONS;
    let references = NO_REFERENCES;
    let parent: SpanContext | undefined;
    let isServer = false;
    try {
      isServer = options.tags?.['span.kind'] === 'server';
      if (options.childOf) parent = contextOf(options.childOf);
      if (options.references?.length) {
        references = readReferences(options.references);
        if (!parent?.isValid) parent = parentAmong(references) ?? parent;
        references = references.filter(({ ids }) => ids.isValid);
      }
    } catch (error) {
      this.diagnostics.error('Could not read the options of a span', error);
    }
    if (!parent && !options.ignoreActiveSpan) parent = this.scopeManager.active()?.ids;
    const startUs = options.startTime === undefined ? undefined : givenTimeUs(options.startTime);
    const span = this.createSpan(toText(name), parent, isServer, startUs, references);
    if (options.tags) span.addTags(options.tags);
    this.countStart(span, parent, isServer);
    return span;
  }

  /**
   * Runs `work` in a new active span, and finishes the span when `work` returns, or when its promise
   * settles. An error is recorded on the span and thrown on.
   */
  trace<Result>(name: string, work: (span: Span) => Result): Result;
  trace<Result>(name: string, options: SpanOptions, work: (span: Span) => Result): Result;
  trace<Result>(
    name: string,
    ...rest: [(span: Span) => Result] | [SpanOptions, (span: Span) => Result]
  ): Result {
    const span = this.startSpan(name, rest.length === 2 ? rest[0] : undefined);
    return runInSpan(this.scopeManager, span, rest.length === 2 ? rest[1] : rest[0]);
  }

  /** Throws only for a format that has no injector. */
  override inject(
    context: opentracing.SpanContext | opentracing.Span | null | undefined,
    format: string,
    carrier: unknown,
  ): void {
    this.#formats.inject(context, format, carrier);
  }

  /** Throws only for a format that has no extractor. */
  override extract(format: string, carrier: unknown): SpanContext | null {
    return this.#formats.extract(format, carrier);
  }

  registerInjector(format: string, injector: Injector): void {
    this.#formats.injectors.set(format, injector);
  }

  registerExtractor(format: string, extractor: Extractor): void {
    this.#formats.extractors.set(format, extractor);
  }

  /** Sends the spans that have finished. It never rejects: the callback gets any failure. */
  flush(callback?: (error?: Error) => void): Promise<void> {
    const flushed = completionOf(this.#reporter, this.#reporter.flush, this.diagnostics);
    return thenCall(flushed, callback, this.diagnostics);
  }

  /** Flushes, with a deadline, and frees timers and sockets. */
  close(callback?: () => void): Promise<void> {
    const { debugThrottler, baggageRestrictionManager } = this.#options;
    const parts = [this.#reporter, this.#givenSampler, debugThrottler, baggageRestrictionManager];
    this.#closing ??= Promise.all(
      parts.map((part) => part && completionOf(part, part.close, this.diagnostics)),
    ).then(() => {});
    return thenCall(this.#closing, callback, this.diagnostics);
  }

  /** Milliseconds since the epoch. */
  now(): number {
    return Date.now();
  }

  /** @internal */
  createSpan(
    name: string,
    parent: SpanContext | undefined,
    isServer: boolean,
    startUs: number | undefined,
    references: readonly ReferenceRecord[],
  ): Span {
    let context: SpanContext;
    let debugId = '';
    if (parent?.isValid) {
      const shared = isServer && this.#options.shareRpcSpan;
      context = shared ? parent.copy(parent.baggage, '', false) : parent.child();
      if (parent.isRemote() && !parent._samplingState.deferred) context.finalizeSampling();
    } else {
      context = SpanContext.root(this.#options.traceId128bit === true, parent?.baggage);
      if (parent?.debugId && this.allowsDebug(name)) debugId = parent.debugId;
    }
    const trace = context._samplingState;
    trace.root ??= context;
    const span = new Span(this, name, context, startUs ?? trace.nowUs(), references);
    if (!trace.final) span.decide(this.sampler.onCreateSpan(span));
    if (debugId !== '') {
      trace.setFlag(Flag.Sampled | Flag.Debug, true);
      span.appendTag('jaeger-debug-id', debugId);
    }
    return span;
  }

  /** @internal Called after the first tags are set, since those can change the decision. */
  countStart(span: Span, parent: SpanContext | undefined, isServer: boolean): void {
    const { metrics } = this;
    const sampled = span.ids.isSampled();
    (sampled ? metrics.spansStartedSampled : metrics.spansStartedNotSampled).increment(1);
    if (!parent?.isValid) {
      (sampled ? metrics.tracesStartedSampled : metrics.tracesStartedNotSampled).increment(1);
    } else if (isServer) {
      (sampled ? metrics.tracesJoinedSampled : metrics.tracesJoinedNotSampled).increment(1);
    }
  }

  /** @internal */
  report(span: Span): void {
    this.metrics.spansFinished.increment(1);
    try {
      this.#reporter.report(span);
    } catch (error) {
      this.diagnostics.error('The reporter has thrown', error);
    }
  }

  /** @internal */
  allowsDebug(operationName: string): boolean {
    try {
      return this.#options.debugThrottler?.isAllowed(operationName) ?? true;
    } catch (error) {
      this.diagnostics.error('The throttler has thrown', error);
      return false;
    }
  }

  /** @internal */
  baggageRestriction(key: string): BaggageRestriction {
    try {
      const manager = this.#options.baggageRestrictionManager;
      return manager?.getRestriction(this.serviceName, key) ?? DEFAULT_RESTRICTION;
    } catch (error) {
      this.diagnostics.error('The baggage restriction manager has thrown', error);
      return DEFAULT_RESTRICTION;
    }
  }
}
