import type { DecodedBatch } from '../decoded-batch';
import { ProtobufReader } from '../otlp/protobuf-reader';
import { Wire } from '../otlp/protobuf-schema';
import type { Attribute } from '../span';
import { addressText } from './endpoints';
import { BatchBuilder } from './to-model';
import {
  type Annotation,
  type Endpoint,
  NO_ENDPOINT,
  newHead,
  newZipkinSpan,
  setKind,
  type ZipkinSpan,
} from './zipkin-span';

// Each constant is a protobuf tag: the field's number times 8, plus its wire type.

const LIST_SPAN = 1 * 8 + Wire.Sized;

const enum SpanTag {
  TraceId = 1 * 8 + Wire.Sized,
  ParentId = 2 * 8 + Wire.Sized,
  Id = 3 * 8 + Wire.Sized,
  Kind = 4 * 8 + Wire.Varint,
  Name = 5 * 8 + Wire.Sized,
  Timestamp = 6 * 8 + Wire.Fixed64,
  Duration = 7 * 8 + Wire.Varint,
  LocalEndpoint = 8 * 8 + Wire.Sized,
  RemoteEndpoint = 9 * 8 + Wire.Sized,
  Annotation = 10 * 8 + Wire.Sized,
  Tag = 11 * 8 + Wire.Sized,
  Debug = 12 * 8 + Wire.Varint,
  Shared = 13 * 8 + Wire.Varint,
}

const enum EndpointTag {
  ServiceName = 1 * 8 + Wire.Sized,
  Ipv4 = 2 * 8 + Wire.Sized,
  Ipv6 = 3 * 8 + Wire.Sized,
  Port = 4 * 8 + Wire.Varint,
}

const enum AnnotationTag {
  Timestamp = 1 * 8 + Wire.Fixed64,
  Value = 2 * 8 + Wire.Sized,
}

const enum EntryTag {
  Key = 1 * 8 + Wire.Sized,
  Value = 2 * 8 + Wire.Sized,
}

/** Decodes a `ListOfSpans`. */
export function decodeZipkinProtobuf(body: Uint8Array): DecodedBatch {
  const reader = new ProtobufReader(body);
  const builder = new BatchBuilder();
  reader.each(LIST_SPAN, () => reader.span(builder.batch, () => builder.add([readSpan(reader)])));
  return builder.finish();
}

function readSpan(reader: ProtobufReader): ZipkinSpan {
  const span = newZipkinSpan(newHead());
  while (reader.more()) {
    const tag = reader.varint32();
    if (tag === SpanTag.Tag) span.tags.push(readEntry(reader));
    else if (tag === SpanTag.TraceId) span.traceId = reader.id(16);
    else if (tag === SpanTag.ParentId) span.parentId = reader.id(16);
    else if (tag === SpanTag.Id) span.id = reader.id(16);
    else if (tag === SpanTag.Kind) setKind(span, reader.varint32());
    else if (tag === SpanTag.Name) span.name = reader.string();
    else if (tag === SpanTag.Timestamp) span.timestampUs = readTimestamp(reader);
    else if (tag === SpanTag.Duration) span.durationUs = reader.int64();
    else if (tag === SpanTag.LocalEndpoint) span.local = readEndpoint(reader);
    else if (tag === SpanTag.RemoteEndpoint) span.remote = readEndpoint(reader);
    else if (tag === SpanTag.Annotation) span.annotations.push(readAnnotation(reader));
    else if (tag === SpanTag.Debug) span.debug = reader.varint32() !== 0;
    else if (tag === SpanTag.Shared) span.shared = reader.varint32() !== 0;
    else reader.skip(tag);
  }
  return span;
}

/** Times and durations are unsigned in the schema, but one past 2^63 is a wrapped negative. */
function readTimestamp(reader: ProtobufReader): bigint {
  return BigInt.asIntN(64, reader.fixed64());
}

function readEndpoint(reader: ProtobufReader): Endpoint {
  const endpoint = { ...NO_ENDPOINT };
  reader.fields((tag) => {
    if (tag === EndpointTag.ServiceName) endpoint.serviceName = reader.string();
    else if (tag === EndpointTag.Ipv4) endpoint.ipv4 = readIpv4(reader);
    else if (tag === EndpointTag.Ipv6) endpoint.ipv6 = addressText(reader.copy(reader.varint32()));
    else if (tag === EndpointTag.Port) endpoint.port = reader.varint32() & 0xffff;
    else reader.skip(tag);
  });
  return endpoint;
}

/** Go keeps an IPv4 address in the last 4 of 16 bytes, and may send them all. */
function readIpv4(reader: ProtobufReader): string {
  const bytes = reader.copy(reader.varint32());
  const text = addressText(bytes);
  return text.startsWith('::ffff:') ? addressText(bytes.subarray(12)) : text;
}

function readAnnotation(reader: ProtobufReader): Annotation {
  const annotation = { timestampUs: 0n, value: '' };
  reader.fields((tag) => {
    if (tag === AnnotationTag.Timestamp) annotation.timestampUs = readTimestamp(reader);
    else if (tag === AnnotationTag.Value) annotation.value = reader.string();
    else reader.skip(tag);
  });
  return annotation;
}

function readEntry(reader: ProtobufReader): Attribute {
  const entry = { key: '', value: '' };
  reader.fields((tag) => {
    if (tag === EntryTag.Key) entry.key = reader.string();
    else if (tag === EntryTag.Value) entry.value = reader.string();
    else reader.skip(tag);
  });
  return entry;
}
