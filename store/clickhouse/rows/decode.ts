import { isDeepStrictEqual } from 'node:util';
import { DecodeError } from '../../../proto/decode-error';
import { hex64, ZERO_SPAN_ID } from '../../../proto/ids';
import {
  SCOPE_NAME_TAG,
  SCOPE_VERSION_TAG,
  STATUS_MESSAGE_TAG,
  TRACE_STATE_TAG,
} from '../../../proto/jaeger/conventions';
import { ProtobufReader } from '../../../proto/otlp/protobuf-reader';
import {
  newResource,
  newScope,
  newSpan,
  type Span,
  type SpanKind,
  type StatusCode,
  type Value,
} from '../../../proto/span';
import { Role, VALUE_TYPE_MASK, ValueType } from './entry-types';
import { type NestedEntries, readExactValues, readRecords } from './remainder';

/** A resource and a scope, with the bytes of the common columns that they were read from. */
interface Origin extends Pick<Span, 'resource' | 'scope'> {
  readonly bytes: Buffer;
}

/** How many of a service's latest origins are compared with the next row. */
const CACHED_ORIGINS = 16;

/**
 * Rows of `SPAN_COLUMNS`, in RowBinary.
 * @param isCut whether the bytes may end in the midst of a row, which is then left out
 */
export function decodeSpans(bytes: Uint8Array, isCut = false): Span[] {
  const reader = new ProtobufReader(bytes);
  reader.partsLeft = Number.POSITIVE_INFINITY;
  const origins = new Map<string, Origin[]>();
  const spans: Span[] = [];
  try {
    while (reader.more()) spans.push(readSpan(reader, origins));
  } catch (error) {
    if (!(isCut && error instanceof DecodeError)) throw error;
  }
  return spans;
}

function readSpan(reader: ProtobufReader, origins: Map<string, Origin[]>): Span {
  const { view } = reader;
  const span = newSpan(newResource(), newScope());
  span.traceId = readId(reader) + readId(reader);
  span.spanId = readId(reader);
  const parentId = readId(reader);
  if (parentId !== ZERO_SPAN_ID) span.parentSpanId = parentId;
  const startUs = view.getBigInt64(reader.take(8), true);
  const durationNs =
    view.getBigInt64(reader.take(8), true) * 1000n + BigInt(view.getInt16(reader.take(2), true));
  span.resource.serviceName = reader.string();
  span.name = reader.string();
  span.kind = reader.byte() as SpanKind;
  // `failed`, `peer` and the three after it repeat what the tags say.
  reader.byte();
  reader.take(reader.varint32() + 3);
  span.startTimeNs = startUs * 1000n + BigInt(view.getUint16(reader.take(2), true));
  span.endTimeNs = span.startTimeNs + durationNs;
  span.statusCode = reader.byte() as StatusCode;
  span.flags = reader.fixed32();
  readEntries(reader, span);
  readOrigin(reader, span, origins);
  return span;
}

/** Spans whose common columns are the same share one resource and one scope. */
function readOrigin(reader: ProtobufReader, span: Span, origins: Map<string, Origin[]>): void {
  const start = reader.position;
  const cached = origins.get(span.resource.serviceName) ?? [];
  const same = cached.find(
    ({ bytes }) =>
      bytes.length <= reader.remaining &&
      bytes.compare(reader.bytes, start, start + bytes.length) === 0,
  );
  if (same) {
    reader.take(same.bytes.length);
    span.resource = same.resource;
    span.scope = same.scope;
    return;
  }
  readEntries(reader, span);
  // Kind and status are in those columns too, and must not make one process look like several.
  for (const other of cached) {
    if (isDeepStrictEqual(other.resource, span.resource)) span.resource = other.resource;
    if (isDeepStrictEqual(other.scope, span.scope)) span.scope = other.scope;
  }
  const { resource, scope } = span;
  const origin = { resource, scope, bytes: reader.bytes.subarray(start, reader.position) };
  origins.set(resource.serviceName, [origin, ...cached.slice(0, CACHED_ORIGINS - 1)]);
}

function readId(reader: ProtobufReader): string {
  const start = reader.take(8);
  return hex64(reader.view.getInt32(start), reader.view.getInt32(start + 4));
}

/** Reads a set's three arrays and its remainder into the span, or into its resource and scope. */
export function readEntries(reader: ProtobufReader, span: Span): void {
  const keys = readTexts(reader);
  const texts = readTexts(reader);
  const typesAt = reader.take(reader.varint32());
  const outerEnd = reader.enter();
  const exact = readExactValues(reader);
  const nested: NestedEntries = { eventNames: [], ofEvents: [], ofLinks: [] };
  for (let index = 0; index < keys.length; index++) {
    const [key, text, type] = [keys[index], texts[index], reader.bytes[typesAt + index]];
    const role = type & ~VALUE_TYPE_MASK;
    if (role === Role.SearchOnly) continue;
    if (role === Role.EventName) nested.eventNames.push(text);
    else if (role === Role.Field) restoreField(span, key, text);
    else {
      const attribute = { key, value: exact?.get(index) ?? restored(text, type & VALUE_TYPE_MASK) };
      if (role === Role.Span) span.attributes.push(attribute);
      else if (role === Role.Event) nested.ofEvents.push(attribute);
      else if (role === Role.Link) nested.ofLinks.push(attribute);
      else (role === Role.Resource ? span.resource : span.scope).attributes.push(attribute);
    }
  }
  readRecords(reader, span, nested);
  reader.end = outerEnd;
}

function readTexts(reader: ProtobufReader): string[] {
  const texts: string[] = [];
  for (let left = reader.checkedSize(reader.varint32()); left > 0; left--)
    texts.push(reader.string());
  return texts;
}

function restoreField(span: Span, key: string, text: string): void {
  if (key === STATUS_MESSAGE_TAG) span.statusMessage = text;
  else if (key === TRACE_STATE_TAG) span.traceState = text;
  else if (key === SCOPE_NAME_TAG) span.scope.name = text;
  else if (key === SCOPE_VERSION_TAG) span.scope.version = text;
}

function restored(text: string, type: ValueType): Value {
  switch (type) {
    case ValueType.Boolean:
      return text === 'true';
    case ValueType.Integer:
      return BigInt(text);
    case ValueType.Double:
      return Number(text);
    case ValueType.Bytes:
      return new Uint8Array(Buffer.from(text, 'hex'));
    case ValueType.Null:
      return null;
    case ValueType.Array:
      return JSON.parse(text);
    default:
      return text;
  }
}
