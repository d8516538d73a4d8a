import type * as otel from '@opentelemetry/api';
import * as opentracing from 'opentracing';
import type { FlatLog, TagValue } from '../../proto/flat-span';
import { WARNING_KEY } from '../../proto/warnings';
import { addJaegerFields } from '../compatibility/span-fields';
import type { Diagnostics } from '../diagnostics/logger';
import type { Metrics } from '../diagnostics/metrics';
import { otelContextOf } from '../opentelemetry/span-context';
import * as otelSpan from '../opentelemetry/span-methods';
import { type BaggageRestriction, baggageItem, normalizeBaggageKey, withBaggage } from './baggage';
import { epochUsOf } from './clock';
import { isError } from './error-text';
import { addLog, addReferences, NO_LOGS, putTag } from './limited-record';
import type { DropCounts, SpanLimits } from './limits';
import { Flag, type SamplingDecision } from './local-trace';
import { NO_REFERENCES, type ReferenceRecord } from './record';
import type { Baggage, SpanContext } from './span-context';
import { toTagValue, toText } from './tag-value';

const SAMPLING_PRIORITY = 'sampling.priority';

/** OpenTracing's type for tags. Unlike `Record<string, unknown>`, it accepts class instances. */
export type Fields = NonNullable<opentracing.SpanOptions['tags']>;

/** A span as either API types it. */
export type AnySpan = opentracing.Span | otel.Span;

/** What a span needs from the tracer that started it. None of it throws. */
export interface SpanOwner extends opentracing.Tracer {
  readonly serviceName: string;
  /** @internal */ readonly diagnostics: Diagnostics;
  /** @internal */ readonly metrics: Metrics;
  /** @internal */ readonly limits: SpanLimits;
  /** @internal */ readonly sampler: {
    onSetOperationName(span: Span, operationName: string): SamplingDecision;
    onSetTag(span: Span, key: string, value: unknown): SamplingDecision;
  };
  /** @internal */ allowsDebug(operationName: string): boolean;
  /** @internal */ baggageRestriction(key: string): BaggageRestriction;
  /** @internal Takes a sampled span as it finishes. */
  report(span: Span): void;
}

/** Implements both OpenTracing's span and OpenTelemetry's. No method throws. */
export class Span extends opentracing.Span implements otel.Span {
  // The span is its own record: the encoder reads these fields, and nothing is copied at the end.
  /** @internal */ ids: SpanContext;
  /** @internal */ name: string;
  /** @internal */ readonly startUs: number;
  /** @internal Negative until the span is finished. */ durationUs = -1;
  /** @internal */ readonly tags: TagValue[] = [];
  /** @internal */ logs: FlatLog[] = NO_LOGS;
  /** @internal */ references = NO_REFERENCES;
  /** @internal */ dropped: DropCounts | undefined = undefined;
  /** @internal Whether to send integers as int64. Set when OpenTelemetry's API is used on it. */
  integers = false;
  /** @internal The baggage of the OpenTelemetry context in which this span started. */
  contextBaggage: Baggage | undefined = undefined;
  /** @internal */ otelContext: otel.SpanContext | undefined = undefined;
  readonly #tracer: SpanOwner;

  /** @internal */
  constructor(
    tracer: SpanOwner,
    name: string,
    context: SpanContext,
    startUs: number,
    references: readonly ReferenceRecord[],
  ) {
    super();
    this.#tracer = tracer;
    this.ids = context;
    this.name = name;
    this.startUs = startUs;
    if (references.length > 0) addReferences(this, references);
  }

  get operationName(): string {
    return this.name;
  }

  get serviceName(): string {
    return this.#tracer.serviceName;
  }

  /** @internal */
  get flags(): number {
    return this.ids._samplingState.flags;
  }

  /** @internal */
  get diagnostics(): Diagnostics {
    return this.#tracer.diagnostics;
  }

  /** @internal */
  get limits(): SpanLimits {
    return this.#tracer.limits;
  }

  /** Whether tags and logs are being kept: it is unfinished, and is sampled or may yet be. */
  isRecording(): boolean {
    const trace = this.ids._samplingState;
    return this.durationUs < 0 && (!trace.final || (trace.flags & Flag.Sampled) !== 0);
  }

  override context(): SpanContext {
    return this.ids;
  }

  override tracer(): SpanOwner {
    return this.#tracer;
  }

  override setOperationName(name: string): this {
    if (this.durationUs >= 0) return this;
    this.name = toText(name);
    const trace = this.ids._samplingState;
    if (trace.unnamed === this) {
      trace.unnamed = undefined;
      trace.awaitsName = false;
    }
    if (!trace.final) this.decide(this.#tracer.sampler.onSetOperationName(this, this.name));
    return this;
  }

  /** Replaces an earlier value of the key. */
  override setTag(key: string, value: unknown): this {
    if (key === SAMPLING_PRIORITY && !this.#setPriority(value)) return this;
    if (!this.isRecording()) return this;
    putTag(this, toText(key), toTagValue(value));
    this.sampleOnTag(key, value);
    return this;
  }

  override addTags(tags: Fields): this {
    try {
      // First, because it decides whether the others are kept.
      const priority = tags?.[SAMPLING_PRIORITY];
      if (priority !== undefined) this.setTag(SAMPLING_PRIORITY, priority);
      if (!this.isRecording()) return this;
      for (const key in tags) {
        if (key !== SAMPLING_PRIORITY && hasOwn.call(tags, key)) this.setTag(key, tags[key]);
      }
    } catch (error) {
      this.diagnostics.error('Could not read the tags of a span', error);
    }
    return this;
  }

  /** @param timestamp in milliseconds since the epoch; by default, now */
  override log(fields: Fields, timestamp?: number): this {
    if (!this.isRecording()) return this;
    const flat: unknown[] = [];
    try {
      if (typeof fields !== 'object' || fields === null) flat.push('event', fields);
      else if (isError(fields)) flat.push('error.object', fields);
      else for (const key of Object.keys(fields)) flat.push(key, fields[key]);
    } catch (error) {
      this.diagnostics.error('Could not read the fields of a log', error);
    }
    addLog(this, epochUsOf(timestamp) ?? this.nowUs(), flat, toTagValue);
    return this;
  }

  override logEvent(eventName: string, payload: unknown): void {
    this.log({ event: eventName, payload });
  }

  override setBaggageItem(key: string, value: string): this {
    const item: [string, string] = [normalizeBaggageKey(toText(key)), toText(value)];
    const tracer = this.#tracer;
    this.ids = withBaggage(this, item, tracer.baggageRestriction(item[0]), tracer.metrics);
    return this;
  }

  override getBaggageItem(key: string): string | undefined {
    return baggageItem(this.ids, toText(key));
  }

  /** @param finishTime in milliseconds since the epoch; by default, now */
  override finish(finishTime?: number): void {
    this.finishAt(finishTime === undefined ? undefined : epochUsOf(finishTime));
  }

  // OpenTelemetry's API, from here to `end`.

  spanContext(): otel.SpanContext {
    if (this.otelContext?.traceFlags !== (this.flags & Flag.Sampled)) {
      this.otelContext = otelContextOf(this.ids);
    }
    return this.otelContext;
  }

  /** Unlike `setTag`, it leaves out `null` and `undefined`. */
  setAttribute(key: string, value: otel.AttributeValue | undefined): this {
    if (key === SAMPLING_PRIORITY) this.setTag(key, value);
    else if (this.isRecording()) otelSpan.setAttribute(this, key, value);
    return this;
  }

  setAttributes(attributes: otel.Attributes): this {
    otelSpan.setAttributes(this, attributes);
    return this;
  }

  addEvent(
    name: string,
    attributes?: otel.Attributes | otel.TimeInput,
    time?: otel.TimeInput,
  ): this {
    if (this.isRecording()) otelSpan.addEvent(this, name, attributes, time);
    return this;
  }

  addLink(link: otel.Link): this {
    return this.addLinks([link]);
  }

  addLinks(links: otel.Link[]): this {
    if (this.isRecording()) otelSpan.addLinks(this, links);
    return this;
  }

  setStatus(status: otel.SpanStatus): this {
    if (this.isRecording()) otelSpan.setStatus(this, status);
    return this;
  }

  updateName(name: string): this {
    return this.setOperationName(name);
  }

  recordException(exception: otel.Exception, time?: otel.TimeInput): void {
    if (this.isRecording()) otelSpan.recordException(this, exception, time);
  }

  end(endTime?: otel.TimeInput): void {
    this.finishAt(endTime === undefined ? undefined : otelSpan.otelTimeUs(endTime));
  }

  /** @internal Apps log requests that hold a span, and `JSON.stringify` throws on a bigint tag. */
  toJSON(): object {
    return { operationName: this.name, ...this.ids.toJSON() };
  }

  /** @internal */
  finishAt(endUs: number | undefined): void {
    if (this.durationUs >= 0) {
      this.diagnostics.error('You can only call finish() on a span once', this.name);
      return;
    }
    const trace = this.ids._samplingState;
    trace.stopAwaitingName();
    if ((trace.flags & Flag.Sampled) === 0) {
      this.durationUs = 0;
      return;
    }
    this.durationUs = Math.max(0, (endUs ?? trace.nowUs()) - this.startUs);
    if (this.dropped) this.tags.push(WARNING_KEY, this.dropped.warning());
    this.#tracer.report(this);
  }

  /** @internal */
  nowUs(): number {
    return this.ids._samplingState.nowUs();
  }

  /** @internal A sampler that has not yet decided may do so on seeing a tag. */
  sampleOnTag(key: string, value: unknown): void {
    if (!this.ids._samplingState.final)
      this.decide(this.#tracer.sampler.onSetTag(this, key, value));
  }

  /** @internal Applies a sampler's decision to the trace. */
  decide({ sample, retryable, tags }: SamplingDecision): void {
    const trace = this.ids._samplingState;
    if (!retryable) trace.final = true;
    if (!sample) return;
    trace.flags |= Flag.Sampled;
    for (const key in tags) putTag(this, key, toTagValue(tags[key]));
  }

  /** A positive priority forces sampling, and zero turns it off. Returns whether it was applied. */
  #setPriority(priority: unknown): boolean {
    if (priority === null || priority === undefined) return false;
    const trace = this.ids._samplingState;
    trace.final = true;
    const forced = Number(toTagValue(priority)) > 0;
    if (forced && (this.ids.isDebug() || !this.#tracer.allowsDebug(this.name))) return false;
    trace.setFlag(Flag.Sampled | Flag.Debug, forced);
    return true;
  }
}

addJaegerFields(Span.prototype);

// Faster than `Object.hasOwn`: inside for-in, V8 optimizes this form of the check away.
const hasOwn = Object.prototype.hasOwnProperty;
