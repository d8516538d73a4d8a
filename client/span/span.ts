import * as opentracing from 'opentracing';
import type { TagValue } from '../../proto/jaeger/thrift-encoder';
import { WARNING_KEY } from '../../proto/warnings';
import type { SamplingDecision } from '../samplers/sampler';
import type { Tracer } from '../tracer';
import { baggageItem, normalizeBaggageKey, withBaggage } from './baggage';
import { givenTimeUs } from './clock';
import { Flag } from './local-trace';
import type { LogRecord, ReferenceRecord } from './record';
import type { SpanContext } from './span-context';
import { toTagValue, toText } from './tag-value';

const SAMPLING_PRIORITY = 'sampling.priority';
/** A span that lives for hours must not grow without end. What is past these is counted on it. */
const MAX_TAGS = 1024;
const MAX_LOGS = 1024;
const NO_LOGS: LogRecord[] = [];

/** Made by `tracer.startSpan`. None of its methods throws. */
export class Span extends opentracing.Span {
  // The span is its own record: the encoder reads these fields, and nothing is copied at the end.
  /** @internal */ ids: SpanContext;
  /** @internal */ name: string;
  /** @internal */ readonly startUs: number;
  /** @internal Negative until the span is finished. */ durationUs = -1;
  /** @internal */ readonly tags: TagValue[] = [];
  /** @internal */ logs: LogRecord[] = NO_LOGS;
  /** @internal */ references: readonly ReferenceRecord[];
  readonly #tracer: Tracer;
  #dropped = 0;

  /** @internal */
  constructor(
    tracer: Tracer,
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
    this.references = references;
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

  /** Whether tags and logs are being kept: it is unfinished, and is sampled or may yet be. */
  isRecording(): boolean {
    const trace = this.ids._samplingState;
    return this.durationUs < 0 && (!trace.final || (trace.flags & Flag.Sampled) !== 0);
  }

  override context(): SpanContext {
    return this.ids;
  }

  override tracer(): Tracer {
    return this.#tracer;
  }

  override setOperationName(name: string): this {
    if (this.durationUs >= 0) return this;
    this.name = toText(name);
    if (!this.ids._samplingState.final) {
      this.decide(this.#tracer.sampler.onSetOperationName(this, this.name));
    }
    return this;
  }

  override setTag(key: string, value: unknown): this {
    if (key === SAMPLING_PRIORITY && !this.#setPriority(value)) return this;
    if (!this.isRecording()) return this;
    this.appendTag(toText(key), toTagValue(value));
    if (!this.ids._samplingState.final) {
      this.decide(this.#tracer.sampler.onSetTag(this, key, value));
    }
    return this;
  }

  override addTags(tags: Record<string, unknown>): this {
    try {
      // First, because it decides whether the others are kept.
      const priority = tags?.[SAMPLING_PRIORITY];
      if (priority !== undefined) this.setTag(SAMPLING_PRIORITY, priority);
      if (!this.isRecording()) return this;
      for (const key in tags) {
        if (key !== SAMPLING_PRIORITY && hasOwn.call(tags, key)) this.setTag(key, tags[key]);
      }
    } catch (error) {
      this.#tracer.diagnostics.error('Could not read the tags of a span', error);
    }
    return this;
  }

  /** @param timestamp in milliseconds since the epoch; by default, now */
  override log(fields: Record<string, unknown>, timestamp?: number): this {
    if (!this.isRecording()) return this;
    const flat: TagValue[] = [];
    try {
      if (typeof fields !== 'object' || fields === null) flat.push('event', toTagValue(fields));
      else if (fields instanceof Error) flat.push('error.object', toTagValue(fields));
      else {
        for (const key of Object.keys(fields).slice(0, MAX_TAGS)) {
          flat.push(key, toTagValue(fields[key]));
        }
      }
    } catch (error) {
      this.#tracer.diagnostics.error('Could not read the fields of a log', error);
    }
    this.appendLog(flat, givenTimeUs(timestamp));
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
    this.finishAt(finishTime === undefined ? undefined : givenTimeUs(finishTime));
  }

  /** @internal */
  finishAt(endUs: number | undefined): void {
    if (this.durationUs >= 0) {
      this.#tracer.diagnostics.error('You can only call finish() on a span once', this.name);
      return;
    }
    const trace = this.ids._samplingState;
    if ((trace.flags & Flag.Sampled) === 0) {
      this.durationUs = 0;
      return;
    }
    this.durationUs = Math.max(0, (endUs ?? trace.nowUs()) - this.startUs);
    if (this.#dropped > 0) {
      const limits = `${MAX_TAGS} tags and ${MAX_LOGS} logs`;
      this.tags.push(
        WARNING_KEY,
        `The tracer keeps ${limits} a span, and dropped ${this.#dropped}.`,
      );
    }
    this.#tracer.report(this);
  }

  /** @internal */
  appendTag(key: string, value: TagValue): void {
    if (this.tags.length < MAX_TAGS * 2) this.tags.push(key, value);
    else this.#dropped++;
  }

  /** @internal */
  appendLog(fields: TagValue[], timeUs: number | undefined): void {
    if (this.logs === NO_LOGS) this.logs = [];
    if (this.logs.length >= MAX_LOGS) this.#dropped++;
    else this.logs.push({ timeUs: timeUs ?? this.ids._samplingState.nowUs(), fields });
  }

  /** @internal */
  decide({ sample, retryable, tags }: SamplingDecision): void {
    const trace = this.ids._samplingState;
    if (!retryable) trace.final = true;
    if (!sample) return;
    trace.flags |= Flag.Sampled;
    for (const key in tags) this.appendTag(key, toTagValue(tags[key]));
  }

  /** A positive priority forces the trace in, and zero out. Returns whether it changed anything. */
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

// Inside for-in, V8 removes this form of the check altogether.
const hasOwn = Object.prototype.hasOwnProperty;
