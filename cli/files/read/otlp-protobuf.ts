import { decodeOtlpProtobuf } from '../../../proto/otlp/protobuf-decoder';
import {
  RequestTag,
  ResourceSpansTag,
  ScopeSpansTag,
  SpanTag,
} from '../../../proto/otlp/protobuf-schema';
import { ProtobufWriter } from '../../../proto/otlp/protobuf-writer';
import type { ByteStream } from './byte-stream';
import type { AddSpan } from './held-spans';
import { resourceGroup, scopeGroup } from './otlp-groups';
import { ProtobufStream } from './protobuf-stream';
import { orBroken, type SpanConsumer, usable } from './span-sink';

// As with JSON, each piece is wrapped as a request for the server's decoder.
const STAND_IN = Buffer.of(SpanTag.TraceId, 1, 1, SpanTag.SpanId, 1, 1);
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
export async function readOtlpProtobuf(bytes: ByteStream, sink: SpanConsumer): Promise<void> {
  await readRequest(new ProtobufStream(bytes), Number.POSITIVE_INFINITY, sink);
}

/** Requests that each stand behind their length, from the OpenTelemetry collector's file exporter. */
export async function readFramedOtlpProtobuf(bytes: ByteStream, sink: SpanConsumer): Promise<void> {
  const stream = new ProtobufStream(bytes);
  while (await bytes.fill(1)) {
    const length = (await stream.take(4)).readUInt32BE();
    await readRequest(stream, bytes.position + length, sink);
  }
}

async function readRequest(stream: ProtobufStream, end: number, sink: SpanConsumer): Promise<void> {
  const addToSink: AddSpan = (span) => sink.add(span);
  await stream.message(end, RequestTag.ResourceSpans, (groupEnd) =>
    resourceGroup(addToSink, async (add) => {
      const { where } = stream;
      const others = await stream.message(groupEnd, ResourceSpansTag.ScopeSpans, (scopeEnd) =>
        readScopeSpans(stream, scopeEnd, sink, add),
      );
      return orBroken(where, () => decode(others, NONE, STAND_IN).spans[0].resource);
    }),
  );
}

function readScopeSpans(
  stream: ProtobufStream,
  end: number,
  sink: SpanConsumer,
  addToResource: AddSpan,
): Promise<void> {
  return scopeGroup(addToResource, async (add) => {
    const { where } = stream;
    const others = await stream.message(end, ScopeSpansTag.Span, async (spanEnd) => {
      const { where } = stream;
      const fields = await stream.takeTo(spanEnd);
      for (const span of usable(where, sink, () => decode(NONE, NONE, fields))) await add(span);
    });
    return orBroken(where, () => decode(NONE, others, STAND_IN).spans[0].scope);
  });
}
