import { ByteWriter } from '../../../proto/bytes/byte-writer';
import { STATUS_MESSAGE_TAG, TRACE_STATE_TAG } from '../../../proto/jaeger/conventions';
import { fieldTags, logFields } from '../../../proto/jaeger/from-model';
import type { Resource, Scope, Span } from '../../../proto/span';
import { Role } from './entry-types';
import { EntryWriter } from './entry-writer';
import { writeInt16, writeOutline } from './outline';
import { writeCommonRecords, writeOwnRecords } from './remainder';

const USUAL_ROW_BYTES = 640;
const USUAL_OUTLINE_BYTES = 112;

/** Rows of `OUTLINE_COLUMNS`, in RowBinary. */
export function encodeOutlines(spans: readonly Span[]): Buffer {
  const rows = new ByteWriter(spans.length * USUAL_OUTLINE_BYTES);
  for (const span of spans) writeOutline(rows, span);
  return rows.written();
}

/** Rows of `SPAN_COLUMNS`, in RowBinary. */
export function encodeSpans(spans: readonly Span[]): Buffer {
  const rows = new ByteWriter(spans.length * USUAL_ROW_BYTES);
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
