import { ByteWriter } from '../bytes/byte-writer';
import type { DecodedBatch } from '../decoded-batch';
import { decodeOtlpProtobuf } from '../otlp/protobuf-decoder';
import {
  RequestTag,
  ResourceSpansTag,
  ScopeSpansTag,
  SpanTag,
  Wire,
} from '../otlp/protobuf-schema';
import { ProtobufWriter } from '../otlp/protobuf-writer';
import { type ByteStream, MAX_PIECE_BYTES, PIECE_TOO_LARGE } from './byte-stream';
import { type OtlpWalker, readResourceSpans } from './pending-spans';
import { type FileConsumer, FileError } from './span-consumer';

const PLACEHOLDER_SPAN: Buffer = Buffer.of(SpanTag.TraceId, 1, 1, SpanTag.SpanId, 1, 1);
const NONE: Buffer = Buffer.alloc(0);

/** One request of any size. Requests that were joined end to end are one too. */
export async function readOtlpProtobuf(bytes: ByteStream, consumer: FileConsumer): Promise<void> {
  await new ProtobufStream(bytes).request(Number.POSITIVE_INFINITY, consumer);
}

/** Length-prefixed requests, as the OpenTelemetry Collector's file exporter writes them. */
export async function readFramedOtlpProtobuf(
  bytes: ByteStream,
  consumer: FileConsumer,
): Promise<void> {
  const stream = new ProtobufStream(bytes);
  while (await bytes.fill(1)) {
    const length = (await stream.take(4)).readUInt32BE();
    await stream.request(bytes.position + length, consumer);
  }
}

/** A tag and a length, or a tag and an integer. */
const MAX_HEAD_BYTES = 20;
const ENDS_EARLY = 'the protobuf ends early, so it may have been cut short';

/** Walks protobuf of any size. The caller steps into the large fields, and reads the small ones. */
class ProtobufStream implements OtlpWalker<Buffer> {
  /** Where the message that was entered last ends. */
  #end = 0;

  constructor(private readonly bytes: ByteStream) {}

  where(): string {
    return `byte ${this.bytes.position}`;
  }

  /** @param end infinite for a request that fills the rest of the file */
  async request(end: number, consumer: FileConsumer): Promise<void> {
    this.#end = end;
    await this.#message(RequestTag.ResourceSpans, () => readResourceSpans(this, consumer));
  }

  resourceSpans(readScopeSpans: () => Promise<void>): Promise<Buffer> {
    return this.#message(ResourceSpansTag.ScopeSpans, readScopeSpans);
  }

  scopeSpans(readSpan: () => Promise<void>): Promise<Buffer> {
    return this.#message(ScopeSpansTag.Span, readSpan);
  }

  span(): Promise<Buffer> {
    return this.take(this.#end - this.bytes.position);
  }

  decode({ resource = NONE, scope = NONE, span = PLACEHOLDER_SPAN }): DecodedBatch {
    const writer = new ProtobufWriter(32 + resource.length + scope.length + span.length);
    const resourceSpans = writer.begin(RequestTag.ResourceSpans);
    writer.raw(resource);
    const scopeSpans = writer.begin(ResourceSpansTag.ScopeSpans);
    writer.raw(scope);
    const spanStart = writer.begin(ScopeSpansTag.Span);
    writer.raw(span);
    for (const start of [spanStart, scopeSpans, resourceSpans]) writer.endSized(start);
    return decodeOtlpProtobuf(writer.written());
  }

  /** Enters each field with the tag `nested` and calls `read`. Returns the other fields' bytes. */
  async #message(nested: number, read: () => Promise<void>): Promise<Buffer> {
    const end = this.#end;
    const { bytes } = this;
    const others = new ByteWriter(64);
    while (end === Number.POSITIVE_INFINITY ? await bytes.fill(1) : bytes.position < end) {
      if (bytes.buffered.length < MAX_HEAD_BYTES) await bytes.readAhead(MAX_HEAD_BYTES);
      const { tag, headLength, length } = await this.#head();
      const fieldEnd = bytes.position + headLength + length;
      if (fieldEnd > end) this.#fail('a field is longer than the message that holds it');
      if (tag === nested) {
        bytes.take(headLength);
        this.#end = fieldEnd;
        await read();
      } else if (nested === RequestTag.ResourceSpans) {
        // A request has no other field. Skipping them would hide most corruption.
        this.#fail(`field ${Math.floor(tag / 8)} is not part of an OTLP request`);
      } else {
        if (others.position + length > MAX_PIECE_BYTES) this.#fail(PIECE_TOO_LARGE);
        others.raw(await this.take(headLength + length));
      }
    }
    return others.written();
  }

  async take(length: number): Promise<Buffer> {
    if (length > MAX_PIECE_BYTES) this.#fail(PIECE_TOO_LARGE);
    if (!(await this.bytes.fill(length))) this.#fail(ENDS_EARLY);
    return this.bytes.take(length);
  }

  async #head(): Promise<{ tag: number; headLength: number; length: number }> {
    const { buffered } = this.bytes;
    let headLength = 0;
    // Multiplies instead of shifting, because a length may exceed 32 bits.
    const varint = (): number => {
      for (let value = 0, scale = 1; headLength < MAX_HEAD_BYTES; scale *= 128) {
        const byte = buffered[headLength++] ?? 0;
        value += (byte & 0x7f) * scale;
        if (byte < 0x80) return value;
      }
      return this.#fail('an integer is too long');
    };
    const tag = varint();
    const wire = tag % 8;
    const number = wire === Wire.Sized || wire === Wire.Varint ? varint() : 0;
    if (!(await this.bytes.fill(headLength))) this.#fail(ENDS_EARLY);
    const length = [0, 8, number, undefined, undefined, 4][wire]; // by `Wire`
    if (tag < 8 || length === undefined) this.#fail('this is not a protobuf field');
    return { tag, headLength, length };
  }

  #fail(cause: string): never {
    throw new FileError(cause, this.where());
  }
}
