import * as opentracing from 'opentracing';
import { hex64, hexToInt32 } from '../../proto/ids';
import { idBytes, idText, paddedId, randomWord } from './ids';
import { Flag, LocalTrace } from './local-trace';

export type Baggage = Readonly<Record<string, string>>;

export const NO_BAGGAGE: Baggage = Object.freeze({});
const HEADER = /^([\da-f]{1,32}):([\da-f]{1,16}):([\da-f]{0,16}):([\da-f]{1,8})$/i;

type BinaryId = Uint8Array | null | undefined;
type TextId = string | null | undefined;

/**
 * A span's ids and baggage. Immutable: a change of baggage makes a new context. A context without
 * ids is not valid as a parent, but can still bring baggage and a debug id to a new trace.
 */
export class SpanContext extends opentracing.SpanContext {
  // Ids are 32-bit words, which cost no allocation. Hex strings are made on demand.
  /** @internal */ trace0 = 0;
  /** @internal */ trace1 = 0;
  /** @internal */ trace2 = 0;
  /** @internal */ trace3 = 0;
  /** @internal */ span0 = 0;
  /** @internal */ span1 = 0;
  /** @internal */ parent0 = 0;
  /** @internal */ parent1 = 0;
  /** @internal Samplers written for jaeger-client read it by this name. */
  readonly _samplingState: LocalTrace;
  #baggage: Baggage = NO_BAGGAGE;
  #debugId = '';
  #remote = false;

  /** jaeger-client's arguments: each id as bytes, or else as text. `withStringIds` is simpler. */
  constructor(
    traceId?: BinaryId,
    spanId?: BinaryId,
    parentId?: BinaryId,
    traceIdText?: TextId,
    spanIdText?: TextId,
    parentIdText?: TextId,
    baggage?: Baggage,
    debugId?: string | null,
  );
  /** @internal */
  constructor(trace: LocalTrace);
  constructor(first?: BinaryId | LocalTrace, ...rest: unknown[]) {
    super();
    this._samplingState = first instanceof LocalTrace ? first : new LocalTrace();
    if (rest.length === 0) return;
    const [spanId, parentId, traceIdText, spanIdText, parentIdText, baggage, debugId] = rest;
    this.#setIds(first ?? traceIdText, spanId ?? spanIdText, parentId ?? parentIdText);
    if (baggage) this.#baggage = Object.freeze({ ...(baggage as Baggage) });
    this.#debugId = String(debugId ?? '');
  }

  /** Reads the value of an `uber-trace-id` header. Returns null if it is malformed. */
  static fromString(text: string): SpanContext | null {
    const match = HEADER.exec(text);
    if (!match) return null;
    const flags = Number.parseInt(match[4], 16) & 0xff;
    const context = SpanContext.withStringIds(match[1], match[2], match[3], flags);
    return context.isValid ? context : null;
  }

  /** Short ids are padded. An id that is not hex, or is too long, counts as none. */
  static withStringIds(
    traceId: TextId,
    spanId: TextId,
    parentId: TextId,
    flags: number,
    baggage?: Baggage,
    debugId?: string | null,
  ): SpanContext {
    const context = new SpanContext(null, null, null, traceId, spanId, parentId, baggage, debugId);
    context._samplingState.flags = flags | 0;
    return context;
  }

  static withBinaryIds(
    traceId: BinaryId,
    spanId: BinaryId,
    parentId: BinaryId,
    flags: number,
    baggage?: Baggage,
    debugId?: string | null,
  ): SpanContext {
    const context = new SpanContext(traceId, spanId, parentId, null, null, null, baggage, debugId);
    context._samplingState.flags = flags | 0;
    return context;
  }

  /** @internal A parent whose children are not sampled, whatever the sampler would say. */
  static untraced(): SpanContext {
    const context = new SpanContext();
    context.finalizeSampling();
    return context;
  }

  /** @internal The first span of a new trace. As in Jaeger, its id is the trace id's low half. */
  static root(is128Bit: boolean, baggage: Baggage = NO_BAGGAGE): SpanContext {
    const context = new SpanContext();
    if (is128Bit) {
      context.trace0 = randomWord();
      context.trace1 = randomWord();
    }
    context.trace2 = randomWord();
    context.trace3 = randomWord();
    context.span0 = context.trace2;
    context.span1 = context.trace3;
    context.#baggage = baggage;
    return context;
  }

  /** @internal */
  child(): SpanContext {
    const context = this.#inSameTrace();
    context.span0 = randomWord();
    context.span1 = randomWord();
    context.parent0 = this.span0;
    context.parent1 = this.span1;
    return context;
  }

  /** @internal A context of the same span. */
  copy(baggage: Baggage, debugId: string, remote: boolean): SpanContext {
    const context = this.#inSameTrace();
    context.span0 = this.span0;
    context.span1 = this.span1;
    context.parent0 = this.parent0;
    context.parent1 = this.parent1;
    context.#baggage = baggage === this.#baggage ? baggage : Object.freeze(baggage);
    context.#debugId = debugId;
    context.#remote = remote;
    return context;
  }

  #setIds(traceId: unknown, spanId: unknown, parentId: unknown): void {
    const trace = paddedId(traceId, 32);
    const span = paddedId(spanId, 16);
    const parent = paddedId(parentId, 16);
    this.trace0 = hexToInt32(trace, 0);
    this.trace1 = hexToInt32(trace, 8);
    this.trace2 = hexToInt32(trace, 16);
    this.trace3 = hexToInt32(trace, 24);
    this.span0 = hexToInt32(span, 0);
    this.span1 = hexToInt32(span, 8);
    this.parent0 = hexToInt32(parent, 0);
    this.parent1 = hexToInt32(parent, 8);
  }

  #inSameTrace(): SpanContext {
    const context = new SpanContext(this._samplingState);
    context.trace0 = this.trace0;
    context.trace1 = this.trace1;
    context.trace2 = this.trace2;
    context.trace3 = this.trace3;
    context.#baggage = this.#baggage;
    return context;
  }

  withBaggageItem(key: string, value: string): SpanContext {
    return this.copy({ ...this.#baggage, [key]: value }, this.#debugId, this.#remote);
  }

  get isValid(): boolean {
    const hasTraceId = (this.trace0 | this.trace1 | this.trace2 | this.trace3) !== 0;
    return hasTraceId && (this.span0 | this.span1) !== 0;
  }

  /** 16 hex digits, or 32 for a 128-bit id. Leading zeros stay, so it matches the UI's. */
  override toTraceId(): string {
    const trace = this._samplingState;
    if (trace.traceIdText === '' && this.isValid) {
      const high = (this.trace0 | this.trace1) === 0 ? '' : hex64(this.trace0, this.trace1);
      trace.traceIdText = high + hex64(this.trace2, this.trace3);
    }
    return trace.traceIdText;
  }

  override toSpanId(): string {
    return idText(this.span0, this.span1) ?? '';
  }

  /** The value of an `uber-trace-id` header. */
  override toString(): string {
    const ids = `${this.toTraceId() || 0}:${this.toSpanId() || 0}:${this.parentIdStr ?? 0}`;
    return `${ids}:${this.flags.toString(16)}`;
  }

  /** @internal Programs log contexts, and the fields hold a cycle. */
  toJSON(): object {
    const { traceIdStr, spanIdStr, parentIdStr, flags, baggage } = this;
    return { traceId: traceIdStr, spanId: spanIdStr, parentId: parentIdStr, flags, baggage };
  }

  get traceIdStr(): string | null {
    return this.toTraceId() || null;
  }

  get spanIdStr(): string | null {
    return idText(this.span0, this.span1);
  }

  get parentIdStr(): string | null {
    return idText(this.parent0, this.parent1);
  }

  get traceId(): Buffer | null {
    return idBytes(this.traceIdStr);
  }

  get spanId(): Buffer | null {
    return idBytes(this.spanIdStr);
  }

  get parentId(): Buffer | null {
    return idBytes(this.parentIdStr);
  }

  get baggage(): Baggage {
    return this.#baggage;
  }

  /** For a custom extractor, like the other setters: once a span has used the context, they do nothing. */
  set baggage(baggage: Baggage) {
    if (!this._samplingState.root) this.#baggage = Object.freeze({ ...baggage });
  }

  /** The value of the `jaeger-debug-id` header that came with it, or ''. */
  get debugId(): string {
    return this.#debugId;
  }

  set debugId(debugId: string | null | undefined) {
    if (!this._samplingState.root) this.#debugId = debugId ?? '';
  }

  get flags(): number {
    return this._samplingState.flags;
  }

  set flags(flags: number) {
    if (!this._samplingState.root) this._samplingState.flags = flags | 0;
  }

  get samplingFinalized(): boolean {
    return this._samplingState.final;
  }

  finalizeSampling(): void {
    this._samplingState.final = true;
  }

  isSampled(): boolean {
    return (this._samplingState.flags & Flag.Sampled) !== 0;
  }

  isDebug(): boolean {
    return (this._samplingState.flags & Flag.Debug) !== 0;
  }

  isFirehose(): boolean {
    return (this._samplingState.flags & Flag.Firehose) !== 0;
  }

  /** @internal jaeger-client's tag sampler calls it. */
  _setFirehose(on: boolean): void {
    this._samplingState.setFlag(Flag.Firehose, on);
  }

  /** Whether it came out of `tracer.extract`. */
  isRemote(): boolean {
    return this.#remote;
  }

  isDebugIDContainerOnly(): boolean {
    return !this.isValid && this.#debugId !== '';
  }
}
