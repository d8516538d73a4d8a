import { isDeepStrictEqual } from 'node:util';
import { DecodeError } from '../../../proto/decode-error';
import { hex64, ZERO_SPAN_ID } from '../../../proto/ids';
import { ProtobufReader } from '../../../proto/otlp/protobuf-reader';
import {
  newResource,
  newScope,
  newSpan,
  type Span,
  type SpanKind,
  type StatusCode,
} from '../../../proto/span';
import { readEntries } from './entry-reader';

/** Spans of one service and the bytes of their common columns. */
interface Origin extends Pick<Span, 'resource' | 'scope'> {
  readonly bytes: Buffer;
}

/** How many of a service's latest origins are compared with the next row. */
const KEPT_ORIGINS = 16;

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
  const kept = origins.get(span.resource.serviceName) ?? [];
  const same = kept.find(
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
  for (const other of kept) {
    if (isDeepStrictEqual(other.resource, span.resource)) span.resource = other.resource;
    if (isDeepStrictEqual(other.scope, span.scope)) span.scope = other.scope;
  }
  const { resource, scope } = span;
  const origin = { resource, scope, bytes: reader.bytes.subarray(start, reader.position) };
  origins.set(resource.serviceName, [origin, ...kept.slice(0, KEPT_ORIGINS - 1)]);
}

function readId(reader: ProtobufReader): string {
  const start = reader.take(8);
  return hex64(reader.view.getInt32(start), reader.view.getInt32(start + 4));
}
