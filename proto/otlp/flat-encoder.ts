import type { FlatLog, FlatProcess, FlatReference, FlatSpan, IdWords } from '../flat-span';
import {
  ERROR_TAG,
  EVENT_FIELD,
  JAEGER_FLAGS_KEY,
  KIND_TAG,
  REFERENCE_TYPE_KEY,
  SAMPLED_FLAG,
  SCOPE_NAME_TAG,
  SCOPE_VERSION_TAG,
  STATUS_CODE_TAG,
  STATUS_MESSAGE_TAG,
  TRACE_STATE_TAG,
} from '../jaeger/conventions';
import { SPAN_KIND_NAMES, StatusCode } from '../span';
import { writeFlatAttribute, writeFlatAttributes } from './flat-values';
import {
  EventTag,
  LinkTag,
  RequestTag,
  ResourceSpansTag,
  ResourceTag,
  ScopeSpansTag,
  ScopeTag,
  SERVICE_NAME_KEY,
  SpanTag,
  StatusTag,
} from './protobuf-schema';
import type { ProtobufWriter } from './protobuf-writer';

/*
 * OTLP groups spans by scope, but the tracer encodes each span as it ends and cuts batches
 * anywhere. So a span is first written as a piece that stands alone, and a request is made by
 * grouping pieces:
 *
 *   piece = length of the span's field (4 bytes), the field, length of the scope's field (4), the field
 */

/** Writes one piece. Tags become fields by the same rules as in jaeger/to-model.ts. */
export function writeOtlpPiece(writer: ProtobufWriter, span: FlatSpan): void {
  const { ids, tags } = span;
  let lengthAt = writer.claim(4);
  // Most spans take from 128 to 16,383 bytes, and so two bytes for their length.
  const start = writer.claim(3) + 3;
  writer.bytes[start - 3] = ScopeSpansTag.Span;
  writeIds(writer, ids);
  if ((ids.parent0 | ids.parent1) !== 0) {
    writeSpanId(writer, SpanTag.ParentSpanId, ids.parent0, ids.parent1);
  }
  writer.nameField(SpanTag.Name, span.name);
  writeTime(writer, SpanTag.StartTime, span.startUs);
  writeTime(writer, SpanTag.EndTime, span.startUs + span.durationUs);

  let status: StatusCode = StatusCode.unset;
  let statusMessage = '';
  let scopeName = '';
  let scopeVersion = '';
  for (let index = 0; index < tags.length; index += 2) {
    const key = tags[index] as string;
    const value = tags[index + 1];
    const text = typeof value === 'string' ? value : '';
    if (key === ERROR_TAG && (value === true || text === 'true')) status = StatusCode.error;
    if (key === ERROR_TAG && value === true) continue;
    if (text === '') writeFlatAttribute(writer, SpanTag.Attribute, key, value);
    else if (key === KIND_TAG && kindOf(text) > 0) writer.varintField(SpanTag.Kind, kindOf(text));
    else if (key === SCOPE_NAME_TAG) scopeName = text;
    else if (key === SCOPE_VERSION_TAG) scopeVersion = text;
    else if (key === STATUS_MESSAGE_TAG) statusMessage = text;
    else if (key === TRACE_STATE_TAG) writer.stringField(SpanTag.TraceState, text);
    else if (key === STATUS_CODE_TAG && text === 'ERROR') status = StatusCode.error;
    else if (key === STATUS_CODE_TAG && text === 'OK' && status !== StatusCode.error) {
      status = StatusCode.ok;
    } else writeFlatAttribute(writer, SpanTag.Attribute, key, text);
  }
  if ((span.flags & ~SAMPLED_FLAG) !== 0) {
    writeFlatAttribute(writer, SpanTag.Attribute, JAEGER_FLAGS_KEY, span.flags);
  }
  for (const log of span.logs) writeEvent(writer, log);
  if (span.references.length > 0) writeLinks(writer, span);
  if (status !== StatusCode.unset || statusMessage !== '') {
    const statusStart = writer.begin(SpanTag.Status);
    writer.stringField(StatusTag.Message, statusMessage);
    writer.varintField(StatusTag.Code, status);
    writer.endSized(statusStart);
  }
  writer.fixed32Field(SpanTag.Flags, span.flags & SAMPLED_FLAG);
  endSpan(writer, start);
  writer.view.setInt32(lengthAt, writer.position - lengthAt - 4);

  lengthAt = writer.claim(4);
  const scope = writer.begin(ScopeSpansTag.Scope);
  writer.nameField(ScopeTag.Name, scopeName);
  writer.nameField(ScopeTag.Version, scopeVersion);
  writer.endSized(scope);
  writer.view.setInt32(lengthAt, writer.position - lengthAt - 4);
}

function endSpan(writer: ProtobufWriter, start: number): void {
  const length = writer.position - start;
  if (length >= 0x80 && length < 0x4000) {
    writer.view.setUint16(start - 2, (((length & 0x7f) | 0x80) << 8) | (length >> 7));
    return;
  }
  writer.bytes.copyWithin(start - 1, start, writer.position--);
  writer.endSized(start - 1);
}

function kindOf(name: string): number {
  return (SPAN_KIND_NAMES as readonly string[]).indexOf(name);
}

function writeLinks(writer: ProtobufWriter, span: FlatSpan): void {
  const isPlainChild = span.references.every((each) => each.childOf || !isParent(each, span));
  for (const reference of span.references) {
    if (!isPlainChild || !isParent(reference, span)) writeLink(writer, reference);
  }
}

function isParent({ ids }: FlatReference, { ids: own }: FlatSpan): boolean {
  const sameSpan = ids.span0 === own.parent0 && ids.span1 === own.parent1;
  const sameLowHalf = ids.trace2 === own.trace2 && ids.trace3 === own.trace3;
  return sameSpan && sameLowHalf && ids.trace0 === own.trace0 && ids.trace1 === own.trace1;
}

function writeEvent(writer: ProtobufWriter, { timeUs, fields }: FlatLog): void {
  const start = writer.begin(SpanTag.Event);
  writeTime(writer, EventTag.Time, timeUs);
  const at = fields.findIndex((key, index) => index % 2 === 0 && key === EVENT_FIELD);
  const name = at >= 0 && typeof fields[at + 1] === 'string' ? (fields[at + 1] as string) : '';
  writer.stringField(EventTag.Name, name);
  const repeats = fields.some((key, index) => index > 0 && index % 2 === 0 && key === EVENT_FIELD);
  writeFlatAttributes(writer, EventTag.Attribute, fields, name !== '' && !repeats ? 2 : 0);
  writer.endSized(start);
}

function writeLink(writer: ProtobufWriter, { childOf, ids, attributes }: FlatReference): void {
  const start = writer.begin(SpanTag.Link);
  writeIds(writer, ids);
  const described = attributes ?? [REFERENCE_TYPE_KEY, childOf ? 'child_of' : 'follows_from'];
  writeFlatAttributes(writer, LinkTag.Attribute, described);
  writer.endSized(start);
}

/** Spans and links have their ids under the same field numbers. */
function writeIds(writer: ProtobufWriter, ids: IdWords): void {
  const start = writer.claim(18);
  const { view } = writer;
  view.setUint16(start, (SpanTag.TraceId << 8) | 16);
  view.setInt32(start + 2, ids.trace0);
  view.setInt32(start + 6, ids.trace1);
  view.setInt32(start + 10, ids.trace2);
  view.setInt32(start + 14, ids.trace3);
  writeSpanId(writer, SpanTag.SpanId, ids.span0, ids.span1);
}

function writeSpanId(writer: ProtobufWriter, tag: number, high: number, low: number): void {
  const start = writer.claim(10);
  writer.view.setUint16(start, (tag << 8) | 8);
  writer.view.setInt32(start + 2, high);
  writer.view.setInt32(start + 6, low);
}

/** A double cannot hold nanoseconds exactly, so each half is multiplied separately. */
function writeTime(writer: ProtobufWriter, tag: number, microseconds: number): void {
  const high = Math.floor(microseconds / 2 ** 32);
  const lowNs = (microseconds - high * 2 ** 32) * 1000;
  const start = writer.claim(9);
  writer.bytes[start] = tag;
  writer.view.setUint32(start + 1, lowNs >>> 0, true);
  writer.view.setUint32(start + 5, high * 1000 + Math.floor(lowNs / 2 ** 32), true);
}

/**
 * Writes an `ExportTraceServiceRequest` from the pieces that `writeOtlpPiece` made. Each run of
 * spans that share a scope is one group.
 */
export function writeOtlpRequest(
  writer: ProtobufWriter,
  process: FlatProcess,
  encodedPieces: Uint8Array,
): void {
  const pieces = new DataView(encodedPieces.buffer, encodedPieces.byteOffset, encodedPieces.length);
  const request = writer.begin(RequestTag.ResourceSpans);
  const resource = writer.begin(ResourceSpansTag.Resource);
  writeFlatAttribute(writer, ResourceTag.Attribute, SERVICE_NAME_KEY, process.serviceName);
  writeFlatAttributes(writer, ResourceTag.Attribute, process.tags);
  writer.endSized(resource);

  let group = -1;
  let groupScope = 0;
  for (let span = 0; span < encodedPieces.length; ) {
    const scope = span + 4 + pieces.getInt32(span);
    if (group < 0 || !areEqual(pieces, scope, groupScope)) {
      if (group >= 0) writer.endSized(group);
      group = writer.begin(ResourceSpansTag.ScopeSpans);
      groupScope = scope;
      copyField(writer, pieces, scope);
    }
    copyField(writer, pieces, span);
    span = scope + 4 + pieces.getInt32(scope);
  }
  if (group >= 0) writer.endSized(group);
  writer.endSized(request);
}

function areEqual(pieces: DataView, first: number, second: number): boolean {
  const length = pieces.getInt32(first);
  if (length !== pieces.getInt32(second)) return false;
  for (let offset = 4; offset < 4 + length; offset++) {
    if (pieces.getUint8(first + offset) !== pieces.getUint8(second + offset)) return false;
  }
  return true;
}

/** By words: for a few hundred bytes, that beats making a view for the native copy. */
function copyField(writer: ProtobufWriter, pieces: DataView, lengthAt: number): void {
  const length = pieces.getInt32(lengthAt);
  const from = lengthAt + 4;
  const to = writer.claim(length);
  const { view } = writer;
  let offset = 0;
  for (; offset + 4 <= length; offset += 4)
    view.setInt32(to + offset, pieces.getInt32(from + offset, true), true);
  for (; offset < length; offset++) view.setUint8(to + offset, pieces.getUint8(from + offset));
}
