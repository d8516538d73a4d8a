import type { DecodedBatch } from '../decoded-batch';
import { ZERO_SPAN_ID } from '../ids';
import { decodeJaegerDatagram } from '../jaeger/thrift-decoder';
import type { Value } from '../span';
import { Field, Type } from '../thrift/protocol';
import { BinaryReader, datagramReader, skipField, type ThriftReader } from '../thrift/reader';
import { addressText, ipv4Text } from './endpoints';
import { fromV1 } from './from-v1';
import { BatchBuilder } from './to-model';
import { type Endpoint, NO_ENDPOINT, newHead, type V1Span } from './zipkin-span';

// Zipkin's version 1. Each constant is a field header: its id and its type.

const EMIT_ZIPKIN_BATCH = 'emitZipkinBatch';
const CALL_SPANS = 1 * Field.Id + Type.List;

const enum SpanField {
  TraceIdLow = 1 * Field.Id + Type.I64,
  Name = 3 * Field.Id + Type.String,
  Id = 4 * Field.Id + Type.I64,
  ParentId = 5 * Field.Id + Type.I64,
  Annotations = 6 * Field.Id + Type.List,
  BinaryAnnotations = 8 * Field.Id + Type.List,
  Debug = 9 * Field.Id + Type.Bool,
  Timestamp = 10 * Field.Id + Type.I64,
  Duration = 11 * Field.Id + Type.I64,
  TraceIdHigh = 12 * Field.Id + Type.I64,
}

const enum AnnotationField {
  Timestamp = 1 * Field.Id + Type.I64,
  Value = 2 * Field.Id + Type.String,
  Host = 3 * Field.Id + Type.Struct,
}

const enum BinaryAnnotationField {
  Key = 1 * Field.Id + Type.String,
  Value = 2 * Field.Id + Type.String,
  ValueType = 3 * Field.Id + Type.I32,
  Host = 4 * Field.Id + Type.Struct,
}

const enum EndpointField {
  Ipv4 = 1 * Field.Id + Type.I32,
  Port = 2 * Field.Id + Type.I16,
  ServiceName = 3 * Field.Id + Type.String,
  Ipv6 = 4 * Field.Id + Type.String,
}

/** How a binary annotation's bytes are to be read. Numbers are big-endian in either protocol. */
const enum ValueType {
  Bool = 0,
  Bytes = 1,
  I16 = 2,
  I32 = 3,
  I64 = 4,
  Double = 5,
  String = 6,
}

/** Decodes a UDP datagram: one call of `emitZipkinBatch`, in either Thrift protocol. */
export function decodeZipkinDatagram(datagram: Uint8Array): DecodedBatch {
  const reader = datagramReader(datagram);
  // UDP cannot tell a Jaeger client that it has the wrong port, so its spans are accepted too. That
  // decoder also explains any other message.
  if (reader?.message() !== EMIT_ZIPKIN_BATCH) return decodeJaegerDatagram(datagram);
  const builder = new BatchBuilder();
  let hasSpanList = false;
  readFields(reader, (field) => {
    if (field !== CALL_SPANS) return skipField(reader, field);
    hasSpanList = true;
    readStructs(reader, () => builder.add(fromV1(readSpan(reader))));
  });
  if (!hasSpanList) reader.fail('the call holds no list of spans');
  reader.expectEnd('the spans');
  return builder.finish();
}

/** Decodes an HTTP body: a bare list of spans in the binary protocol. */
export function decodeZipkinThrift(body: Uint8Array): DecodedBatch {
  const reader = new BinaryReader(body);
  const builder = new BatchBuilder();
  if (body.length > 0) readStructs(reader, () => builder.add(fromV1(readSpan(reader))));
  reader.expectEnd('the spans');
  return builder.finish();
}

function readSpan(reader: ThriftReader): V1Span {
  const span: V1Span = { ...newHead(), annotations: [], binaryAnnotations: [] };
  let [high, low] = [ZERO_SPAN_ID, ZERO_SPAN_ID];
  readFields(reader, (field) => {
    if (field === SpanField.TraceIdLow) low = reader.id();
    else if (field === SpanField.TraceIdHigh) high = reader.id();
    else if (field === SpanField.Name) span.name = reader.string();
    else if (field === SpanField.Id) span.id = ZERO_SPAN_ID + reader.id();
    else if (field === SpanField.ParentId) span.parentId = ZERO_SPAN_ID + reader.id();
    else if (field === SpanField.Debug) span.debug = reader.bool();
    else if (field === SpanField.Timestamp) span.timestampUs = reader.long();
    else if (field === SpanField.Duration) span.durationUs = reader.long();
    else if (field === SpanField.Annotations)
      readStructs(reader, () => readAnnotation(reader, span));
    else if (field === SpanField.BinaryAnnotations)
      readStructs(reader, () => readTag(reader, span));
    else skipField(reader, field);
  });
  span.traceId = high + low;
  return span;
}

function readAnnotation(reader: ThriftReader, span: V1Span): void {
  let [timestampUs, value] = [0n, ''];
  let host: Endpoint | undefined;
  readFields(reader, (field) => {
    if (field === AnnotationField.Timestamp) timestampUs = reader.long();
    else if (field === AnnotationField.Value) value = reader.string();
    else if (field === AnnotationField.Host) host = readEndpoint(reader);
    else skipField(reader, field);
  });
  // An empty annotation has no information, and would turn one byte of input into several objects.
  if (timestampUs !== 0n || value !== '') span.annotations.push({ timestampUs, value, host });
}

function readTag(reader: ThriftReader, span: V1Span): void {
  let [key, type, start, end] = ['', ValueType.String, 0, 0];
  let host: Endpoint | undefined;
  readFields(reader, (field) => {
    if (field === BinaryAnnotationField.Key) key = reader.string();
    else if (field === BinaryAnnotationField.ValueType) type = reader.i32();
    else if (field === BinaryAnnotationField.Host) host = readEndpoint(reader);
    else if (field === BinaryAnnotationField.Value) {
      start = reader.take(reader.size());
      end = reader.position;
    } else skipField(reader, field);
  });
  if (key === '' && start === end) return;
  span.binaryAnnotations.push({ key, value: typed(reader.bytes.subarray(start, end), type), host });
}

/** Bytes that cannot be of their declared type stay bytes. */
function typed(bytes: Buffer, type: ValueType): Value {
  if (type === ValueType.String) return bytes.toString();
  // Some senders write the digit, not the byte.
  if (type === ValueType.Bool && bytes.length === 1) return bytes[0] !== 0 && bytes[0] !== 0x30;
  if (type === ValueType.I16 && bytes.length === 2) return BigInt(bytes.readInt16BE());
  if (type === ValueType.I32 && bytes.length === 4) return BigInt(bytes.readInt32BE());
  if (type === ValueType.I64 && bytes.length === 8) return bytes.readBigInt64BE();
  if (type === ValueType.Double && bytes.length === 8) return bytes.readDoubleBE();
  return new Uint8Array(bytes);
}

function readEndpoint(reader: ThriftReader): Endpoint | undefined {
  const endpoint = { ...NO_ENDPOINT };
  readFields(reader, (field) => {
    if (field === EndpointField.ServiceName) endpoint.serviceName = reader.string();
    else if (field === EndpointField.Port) endpoint.port = reader.i16() & 0xffff;
    else if (field === EndpointField.Ipv6) endpoint.ipv6 = addressText(reader.copy(reader.size()));
    else if (field === EndpointField.Ipv4) endpoint.ipv4 = ipv4Text(reader.i32());
    else skipField(reader, field);
  });
  return Object.values(endpoint).some(Boolean) ? endpoint : undefined;
}

/** `read` gets each field's header, and must read or skip its value. */
function readFields(reader: ThriftReader, read: (field: number) => void): void {
  for (let field = reader.field(Field.End); field !== Field.End; field = reader.field(field))
    read(field);
}

function readStructs(reader: ThriftReader, readOne: () => void): void {
  for (let left = reader.structList(); left > 0; left--) readOne();
}
