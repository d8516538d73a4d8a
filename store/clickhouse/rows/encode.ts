import { NODE_TYPES } from '../../../analysis/graph/chart-types';
import { callTagsOf } from '../../../analysis/graph/peers';
import { ByteWriter } from '../../../proto/bytes/byte-writer';
import { highOfNumber } from '../../../proto/bytes/int64';
import { ZERO_SPAN_ID } from '../../../proto/ids';
import { STATUS_MESSAGE_TAG, TRACE_STATE_TAG } from '../../../proto/jaeger/conventions';
import { fieldTags, logFields } from '../../../proto/jaeger/from-model';
import { type Resource, type Scope, type Span, startUs } from '../../../proto/span';
import { hasFailed } from '../../../query-language/trace-facts';
import { Role } from './entry-types';
import { EntryWriter, writeName } from './entry-writer';
import { writeCommonRecords, writeOwnRecords } from './remainder';

const TYPICAL_ROW_BYTES = 640;
const TYPICAL_OUTLINE_BYTES = 112;

/** Rows of `OUTLINE_COLUMNS`, in RowBinary. */
export function encodeOutlines(spans: readonly Span[]): Buffer {
  const rows = new ByteWriter(spans.length * TYPICAL_OUTLINE_BYTES);
  for (const span of spans) writeOutline(rows, span);
  return rows.written();
}

/** Rows of `SPAN_COLUMNS`, in RowBinary. */
export function encodeSpans(spans: readonly Span[]): Buffer {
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
function writeOutline(row: ByteWriter, span: Span): void {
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
  row.byte(hasFailed(span) ? 1 : 0);

  const { peer, isShared, isAddendum } = callTagsOf(span.kind, span.attributes);
  row.sizedText(peer?.name ?? '');
  row.byte(peer ? NODE_TYPES.indexOf(peer.type) : 0);
  row.byte(isShared ? 1 : 0);
  row.byte(isAddendum ? 1 : 0);
}

function writeInt16(row: ByteWriter, value: number): void {
  const start = row.claim(2);
  row.view.setInt16(start, value, true);
}

function writeInt64(row: ByteWriter, value: number): void {
  const start = row.claim(8);
  row.view.setInt32(start, value | 0, true);
  row.view.setInt32(start + 4, highOfNumber(value), true);
}
