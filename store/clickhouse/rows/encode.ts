import { createHash } from 'node:crypto';
import { NODE_TYPES } from '../../../analysis/graph/chart-types';
import { callTagsOf, producerLinksOf } from '../../../analysis/graph/peers';
import { ByteWriter } from '../../../proto/bytes/byte-writer';
import { highOfNumber } from '../../../proto/bytes/int64';
import { DEPLOYMENT_KEYS, deploymentOf, NO_ENVIRONMENT } from '../../../proto/deployment';
import { ZERO_SPAN_ID } from '../../../proto/ids';
import { STATUS_MESSAGE_TAG, TRACE_STATE_TAG } from '../../../proto/jaeger/conventions';
import { fieldTags, logFields } from '../../../proto/jaeger/from-model';
import { ProtobufWriter } from '../../../proto/otlp/protobuf-writer';
import {
  type Attribute,
  type Resource,
  type Scope,
  type Span,
  SpanKind,
  startUs,
  type Value,
} from '../../../proto/span';
import { valueText } from '../../../proto/value-text';
import { hasFailed, marksFailure } from '../../../query-language/trace-facts';
import { indexTermsOfValue } from '../../../query-language/value-match';
import { LINK_KIND } from '../../charts/span-ring';
import { PeerFlag } from '../schema/spans';
import { Role, ValueType } from './entry-types';
import { GroupColumnWriter } from './group-columns';
import { writeCommonRecords, writeExactValue, writeOwnRecords } from './remainder';

const TYPICAL_ROW_BYTES = 640;
const TYPICAL_OUTLINE_BYTES = 144;

/** Rows of `COUNTED_COLUMNS`, in RowBinary. */
export function encodeOutlines(spans: readonly Span[]): Buffer {
  const rows = new ByteWriter(spans.length * TYPICAL_OUTLINE_BYTES);
  const forGroups = new GroupColumnWriter();
  for (const span of spans) {
    writeOutline(rows, span);
    const { environment, version } = deploymentOf(span);
    writeName(rows, environment || NO_ENVIRONMENT);
    writeName(rows, version);
    forGroups.write(rows, span);
  }
  return rows.written();
}

/**
 * The rows of `COUNTED_COLUMNS` that stand for consumers' links. Each is in the producer's trace, and
 * so on its shard.
 */
export function encodeLinks(spans: readonly Span[]): Buffer {
  const linked = spans.flatMap((span) =>
    producerLinksOf(span).map(({ traceId, spanId }) => ({
      ...span,
      traceId,
      spanId: createHash('sha256')
        .update(span.traceId + span.spanId + spanId)
        .digest('hex')
        .slice(0, 16),
      parentSpanId: spanId,
      kind: LINK_KIND as SpanKind,
      attributes: span.attributes.filter(
        (each) => marksFailure(each) || DEPLOYMENT_KEYS.has(each.key),
      ),
    })),
  );
  return encodeOutlines(linked);
}

/** Rows of `SPAN_COLUMNS` in RowBinary, and with `forGroups` of `GROUP_COLUMNS` after those. */
export function encodeSpans(spans: readonly Span[], forGroups?: GroupColumnWriter): Buffer {
  const rows = new ByteWriter(spans.length * TYPICAL_ROW_BYTES);
  const entries = new EntryWriter();
  let [resource, scope]: [Resource?, Scope?] = [];
  /** The common columns that have been written for that resource and scope, by kind and status. */
  let known: Buffer[] = [];
  for (const span of spans) {
    writeOutline(rows, span);
    writeInt16(rows, Number(span.startTimeNs % 1000n));
    rows.byte(span.statusCode);
    const flagsAt = rows.claim(4);
    rows.view.setUint32(flagsAt, span.flags, true);
    addOwn(entries, span);
    entries.moveTo(rows);

    if (span.resource !== resource || span.scope !== scope) {
      ({ resource, scope } = span);
      known = [];
    }
    const variant = span.kind * 3 + span.statusCode;
    if (known[variant]) rows.raw(known[variant]);
    else {
      const start = rows.position;
      addCommon(entries, span);
      entries.moveTo(rows);
      known[variant] = rows.bytes.subarray(start, rows.position);
    }
    forGroups?.write(rows, span);
  }
  return rows.written();
}

function addOwn(entries: EntryWriter, span: Span): void {
  entries.addAll(span.attributes, Role.Span);
  for (const event of span.events) {
    const fields = logFields(event);
    if (fields !== event.attributes) entries.add(fields[0].key, event.name, Role.EventName);
    entries.addAll(event.attributes, Role.Event);
  }
  for (const link of span.links) entries.addAll(link.attributes, Role.Link);
  if (span.statusMessage !== '') entries.add(STATUS_MESSAGE_TAG, span.statusMessage, Role.Field);
  if (span.traceState !== '') entries.add(TRACE_STATE_TAG, span.traceState, Role.Field);
  writeOwnRecords(entries.remainder, span);
}

function addCommon(entries: EntryWriter, span: Span): void {
  const { resource, scope, kind, statusCode } = span;
  entries.addAll(resource.attributes, Role.Resource);
  entries.addAll(scope.attributes, Role.Scope);
  const fields = fieldTags({ scope, kind, statusCode, statusMessage: '', traceState: '' });
  entries.addAll(fields, Role.Field);
  writeCommonRecords(entries.remainder, span);
}

/** Writes `OUTLINE_COLUMNS` in RowBinary. */
export function writeOutline(row: ByteWriter, span: Span): void {
  row.id(span.traceId);
  row.id(span.spanId);
  row.id(span.parentSpanId || ZERO_SPAN_ID);
  const durationNs = span.endTimeNs - span.startTimeNs;
  writeInt64(row, startUs(span));
  writeInt64(row, Number(durationNs / 1000n));
  writeInt16(row, Number(durationNs % 1000n));
  writeName(row, span.resource.serviceName);
  writeName(row, span.name);
  row.byte(span.kind);
  const isFailed = hasFailed(span);
  row.byte(isFailed ? 1 : 0);

  const { peer, readsMessages, isShared, isUncounted, isPartial } = callTagsOf(
    span.kind,
    span.attributes,
    isFailed,
  );
  row.sizedText(peer?.name ?? '');
  const isRead = readsMessages && span.kind !== SpanKind.consumer;
  const flags = (isRead ? PeerFlag.IsRead : 0) | (peer?.isAddress ? PeerFlag.IsAddress : 0);
  row.byte(
    (peer ? NODE_TYPES.indexOf(peer.type) | flags : 0) | (isPartial ? PeerFlag.IsPartial : 0),
  );
  row.byte(isShared ? 1 : 0);
  row.byte(isUncounted ? 1 : 0);
}

export function writeInt16(row: ByteWriter, value: number): void {
  const start = row.claim(2);
  row.view.setInt16(start, value, true);
}

export function writeInt64(row: ByteWriter, value: number): void {
  const start = row.claim(8);
  row.view.setInt32(start, value | 0, true);
  row.view.setInt32(start + 4, highOfNumber(value), true);
}

/** Gathers one set of entries, and writes it as its three arrays and its remainder. */
class EntryWriter {
  readonly remainder = new ProtobufWriter();
  readonly #keys: string[] = [];
  readonly #texts: string[] = [];
  readonly #types: number[] = [];
  #count = 0;

  addAll(attributes: readonly Attribute[], role: Role): void {
    for (const { key, value } of attributes) this.add(key, value, role);
  }

  add(key: string, value: Value, role: Role): void {
    if (typeof value === 'string') {
      this.#push(key, value, role | ValueType.String);
      return;
    }
    const type = typeOf(value);
    if (role !== Role.SearchOnly && !textRestores(value, type)) {
      writeExactValue(this.remainder, this.#count, value);
    }
    const text = valueText(value);
    this.#push(key, text, role | type);
    if (type === ValueType.Array) {
      for (const element of value as Value[]) this.add(key, element, Role.SearchOnly);
    } else if (type === ValueType.Double && !Number.isInteger(value)) {
      const [rounded] = indexTermsOfValue(value);
      if (rounded !== text) this.#push(key, rounded, Role.SearchOnly | ValueType.Rounded);
    }
  }

  /** Writes the entries to the row, and clears them. */
  moveTo(row: ByteWriter): void {
    const count = this.#count;
    row.varint32(count);
    for (let index = 0; index < count; index++) writeName(row, this.#keys[index]);
    row.varint32(count);
    for (let index = 0; index < count; index++) row.sizedText(this.#texts[index]);
    row.varint32(count);
    const start = row.claim(count);
    for (let index = 0; index < count; index++) row.bytes[start + index] = this.#types[index];
    row.varint32(this.remainder.position);
    if (this.remainder.position > 0) row.raw(this.remainder.written());
    this.#count = 0;
    this.remainder.position = 0;
  }

  #push(key: string, text: string, type: number): void {
    const index = this.#count++;
    this.#keys[index] = key;
    this.#texts[index] = text;
    this.#types[index] = type;
  }
}

/** A string of RowBinary that is likely to come again. */
function writeName(row: ByteWriter, name: string): void {
  const start = row.beginSized();
  row.position = row.nameAt(start, name);
  row.endSized(start);
}

function typeOf(value: Exclude<Value, string>): ValueType {
  if (typeof value === 'bigint') return ValueType.Integer;
  if (typeof value === 'number') return ValueType.Double;
  if (typeof value === 'boolean') return ValueType.Boolean;
  if (value === null) return ValueType.Null;
  if (value instanceof Uint8Array) return ValueType.Bytes;
  return Array.isArray(value) ? ValueType.Array : ValueType.Map;
}

function textRestores(value: Value, type: ValueType): boolean {
  if (Array.isArray(value)) return value.every((element) => typeof element === 'string');
  return type !== ValueType.Map && !Object.is(value, -0);
}
