import { signed64 } from '../bytes/int64';
import type { DecodedBatch } from '../decoded-batch';
import { hex64, ZERO_SPAN_ID } from '../ids';
import { decodeJaegerDatagram } from '../jaeger/thrift-decoder';
import type { Value } from '../span';
import { BinaryReader } from '../thrift/binary-reader';
import { CompactReader } from '../thrift/compact-reader';
import {
  BINARY_FIRST_BYTE,
  COMPACT_FIRST_BYTE,
  Field,
  type ThriftReader,
  Type,
} from '../thrift/protocol';
import { skipField } from '../thrift/skip';
import { BatchBuilder } from './batch-builder';
import { addressText, ipv4Text } from './endpoints';
import { fromV1 } from './from-v1';
import {
  AnnotationField,
  BinaryAnnotationField,
  CALL_SPANS,
  EMIT_ZIPKIN_BATCH,
  EndpointField,
  SpanField,
  ValueType,
} from './thrift-schema';
import { type Endpoint, NO_ENDPOINT, newHead, type V1Span } from './zipkin-span';

/** Decodes a UDP datagram: one call of `emitZipkinBatch`, in the protocol that its first byte names. */
export function decodeZipkinDatagram(datagram: Uint8Array): DecodedBatch {
  const Reader = READERS.get(datagram[0]);
  const reader = Reader && new Reader(datagram);
  // A Jaeger client on this port would never be told, and its decoder explains any other message.
  if (reader?.message() !== EMIT_ZIPKIN_BATCH) return decodeJaegerDatagram(datagram);
  const builder = new BatchBuilder();
  let hasSpanList = false;
  readFields(reader, (field) => {
    if (field !== CALL_SPANS) return skipField(reader, field);
    hasSpanList = true;
    readStructs(reader, () => builder.add(fromV1(readSpan(reader))));
  });
  if (!hasSpanList) reader.fail('the call holds no list of spans');
  return whole(builder, reader);
}

const READERS = new Map<number, new (bytes: Uint8Array) => ThriftReader>([
  [BINARY_FIRST_BYTE, BinaryReader],
  [COMPACT_FIRST_BYTE, CompactReader],
]);

/** Decodes an HTTP body: a bare list of spans in the binary protocol. */
export function decodeZipkinThrift(body: Uint8Array): DecodedBatch {
  const reader = new BinaryReader(body);
  const builder = new BatchBuilder();
  if (body.length > 0) readStructs(reader, () => builder.add(fromV1(readSpan(reader))));
  return whole(builder, reader);
}

/** Bytes after the end may be spans, and to pass over them would lose those in silence. */
function whole(builder: BatchBuilder, reader: ThriftReader): DecodedBatch {
  if (reader.remaining > 0) reader.fail(`${reader.remaining} bytes follow the end of the spans`);
  return builder.finish();
}

function readSpan(reader: ThriftReader): V1Span {
  const span: V1Span = { ...newHead(), annotations: [], binaryAnnotations: [] };
  let [high, low] = [ZERO_SPAN_ID, ZERO_SPAN_ID];
  readFields(reader, (field) => {
    if (field === SpanField.TraceIdLow) low = readId(reader);
    else if (field === SpanField.TraceIdHigh) high = readId(reader);
    else if (field === SpanField.Name) span.name = reader.text(reader.size());
    else if (field === SpanField.Id) span.id = ZERO_SPAN_ID + readId(reader);
    else if (field === SpanField.ParentId) span.parentId = ZERO_SPAN_ID + readId(reader);
    else if (field === SpanField.Debug) span.debug = reader.bool();
    else if (field === SpanField.Timestamp) span.timestampUs = readLong(reader);
    else if (field === SpanField.Duration) span.durationUs = readLong(reader);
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
    if (field === AnnotationField.Timestamp) timestampUs = readLong(reader);
    else if (field === AnnotationField.Value) value = reader.text(reader.size());
    else if (field === AnnotationField.Host) host = readEndpoint(reader);
    else skipField(reader, field);
  });
  // An empty one says nothing, and would turn one byte of input into several objects.
  if (timestampUs !== 0n || value !== '') span.annotations.push({ timestampUs, value, host });
}

function readTag(reader: ThriftReader, span: V1Span): void {
  let [key, type, start, end] = ['', ValueType.String, 0, 0];
  let host: Endpoint | undefined;
  readFields(reader, (field) => {
    if (field === BinaryAnnotationField.Key) key = reader.text(reader.size());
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
    if (field === EndpointField.ServiceName) endpoint.serviceName = reader.text(reader.size());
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
  const count = reader.list();
  if (count > 0 && reader.elementType !== Type.Struct) reader.fail('a list does not hold structs');
  for (let left = count; left > 0; left--) readOne();
}

function readId(reader: ThriftReader): string {
  reader.i64();
  return hex64(reader.high, reader.low);
}

function readLong(reader: ThriftReader): bigint {
  reader.i64();
  return signed64(reader.high, reader.low);
}
