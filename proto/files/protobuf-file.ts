import { ByteWriter } from '../bytes/byte-writer';
import { decodeOtlpProtobuf } from '../otlp/protobuf-decoder';
import {
  RequestTag,
  ResourceSpansTag,
  ScopeSpansTag,
  SpanTag,
  Wire,
} from '../otlp/protobuf-schema';
import { ProtobufWriter } from '../otlp/protobuf-writer';
import type { ByteStream } from './byte-stream';
import { MAX_PIECE_BYTES, PIECE_TOO_LARGE } from './byte-stream';
import type { AddSpan } from './pending-spans';
import { resourceGroup, scopeGroup } from './pending-spans';
import type { FileConsumer } from './span-consumer';
import { FileError, orFileError, validSpans } from './span-consumer';

// As with JSON, each piece is wrapped as a request for the server's decoder.
const PLACEHOLDER = Buffer.of(SpanTag.TraceId, 1, 1, SpanTag.SpanId, 1, 1);
const NONE = Buffer.alloc(0);

function decode(resourceFields: Buffer, scopeFields: Buffer, span: Buffer) {
  const writer = new ProtobufWriter(32 + resourceFields.length + scopeFields.length + span.length);
  const resourceSpans = writer.begin(RequestTag.ResourceSpans);
  writer.raw(resourceFields);
  const scopeSpans = writer.begin(ResourceSpansTag.ScopeSpans);
  writer.raw(scopeFields);
  const spanStart = writer.begin(ScopeSpansTag.Span);
  writer.raw(span);
  for (const start of [spanStart, scopeSpans, resourceSpans]) writer.endSized(start);
  return decodeOtlpProtobuf(writer.written());
}

/** One request of any size. Requests that were joined end to end are one too. */
export async function readOtlpProtobuf(bytes: ByteStream, consumer: FileConsumer): Promise<void> {
  await readRequest(new ProtobufStream(bytes), Number.POSITIVE_INFINITY, consumer);
}

/** Requests that each stand behind their length, from the OpenTelemetry collector's file exporter. */
export async function readFramedOtlpProtobuf(
  bytes: ByteStream,
  consumer: FileConsumer,
): Promise<void> {
  const stream = new ProtobufStream(bytes);
  while (await bytes.fill(1)) {
    const length = (await stream.take(4)).readUInt32BE();
    await readRequest(stream, bytes.position + length, consumer);
  }
}

async function readRequest(
  stream: ProtobufStream,
  end: number,
  consumer: FileConsumer,
): Promise<void> {
  const addToConsumer: AddSpan = (span) => consumer.add(span);
  await stream.message(end, RequestTag.ResourceSpans, (groupEnd) =>
    resourceGroup(consumer, addToConsumer, async (add) => {
      const { where } = stream;
      const others = await stream.message(groupEnd, ResourceSpansTag.ScopeSpans, (scopeEnd) =>
        readScopeSpans(stream, scopeEnd, consumer, add),
      );
      return orFileError(where, () => decode(others, NONE, PLACEHOLDER).spans[0].resource);
    }),
  );
}

function readScopeSpans(
  stream: ProtobufStream,
  end: number,
  consumer: FileConsumer,
  addToResource: AddSpan,
): Promise<void> {
  return scopeGroup(consumer, addToResource, async (add) => {
    const { where } = stream;
    const others = await stream.message(end, ScopeSpansTag.Span, async (spanEnd) => {
      const { where } = stream;
      const fields = await stream.takeTo(spanEnd);
      for (const span of validSpans(where, consumer, () => decode(NONE, NONE, fields)))
        await add(span);
    });
    return orFileError(where, () => decode(NONE, others, PLACEHOLDER).spans[0].scope);
  });
}

/** A tag and a length, or a tag and an integer. */
const MAX_HEAD_BYTES = 20;
const ENDS_EARLY = 'the protobuf ends early, so it may have been cut short';

/** Walks protobuf of any size. The caller steps into the large fields, and reads the small ones. */
class ProtobufStream {
  constructor(private readonly bytes: ByteStream) {}

  get where(): string {
    return `byte ${this.bytes.position}`;
  }

  /**
   * Reads the fields up to `end`, which is infinite for "all". Each with the tag `nested` is left to
   * `read`. The others are returned as they were written.
   */
  async message(
    end: number,
    nested: number,
    read: (end: number) => Promise<void>,
  ): Promise<Buffer> {
    const { bytes } = this;
    const others = new ByteWriter(64);
    while (end === Number.POSITIVE_INFINITY ? await bytes.fill(1) : bytes.position < end) {
      if (bytes.waiting.length < MAX_HEAD_BYTES) await bytes.readAhead(MAX_HEAD_BYTES);
      const { tag, headLength, length } = await this.#head();
      const fieldEnd = bytes.position + headLength + length;
      if (fieldEnd > end) this.#fail('a field is longer than the message that holds it');
      if (tag === nested) {
        bytes.take(headLength);
        await read(fieldEnd);
      } else if (nested === RequestTag.ResourceSpans) {
        // A request has no other field. Skipping them would let most damage pass for data.
        this.#fail(`field ${Math.floor(tag / 8)} is not part of an OTLP request`);
      } else {
        if (others.position + length > MAX_PIECE_BYTES) this.#fail(PIECE_TOO_LARGE);
        others.raw(await this.takeTo(fieldEnd));
      }
    }
    return others.written();
  }

  takeTo(end: number): Promise<Buffer> {
    return this.take(end - this.bytes.position);
  }

  async take(length: number): Promise<Buffer> {
    if (length > MAX_PIECE_BYTES) this.#fail(PIECE_TOO_LARGE);
    if (!(await this.bytes.fill(length))) this.#fail(ENDS_EARLY);
    return this.bytes.take(length);
  }

  async #head(): Promise<{ tag: number; headLength: number; length: number }> {
    const { waiting } = this.bytes;
    let headLength = 0;
    // Not by shifts: a length may be past 32 bits.
    const varint = (): number => {
      for (let value = 0, scale = 1; headLength < MAX_HEAD_BYTES; scale *= 128) {
        const byte = waiting[headLength++] ?? 0;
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
    throw new FileError(cause, this.where);
  }
}
