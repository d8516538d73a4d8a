import type Database from 'better-sqlite3';
import {
  type Attribute,
  durationUs,
  SPAN_KIND_NAMES,
  type Span,
  type Value,
  type ValueMap,
} from '../../proto/span';
import { valueText } from '../../proto/value-text';
import { hasFailed } from '../../query-language/trace-facts';

type Column = (span: Span) => string | bigint | null;

/** Whole numbers are bigints: the driver would hand a `number` to SQLite as a REAL. */
const PLAIN_COLUMNS: Record<string, Column> = {
  trace_id: (span) => span.traceId,
  span_id: (span) => span.spanId,
  parent_span_id: (span) => span.parentSpanId || null,
  service: (span) => span.resource.serviceName,
  operation: (span) => span.name,
  kind: (span) => SPAN_KIND_NAMES[span.kind] || 'unspecified',
  start_us: (span) => span.startTimeNs / 1000n,
  duration_us: (span) => BigInt(durationUs(span)),
  error: (span) => (hasFailed(span) ? 1n : 0n),
  status: (span) => ['unset', 'ok', 'error'][span.statusCode],
  status_message: (span) => span.statusMessage || null,
  scope: (span) => span.scope.name || null,
};

const JSON_COLUMNS: Record<string, Column> = {
  attributes: (span) => valueText({ entries: span.attributes }),
  resource: (span) => valueText({ entries: span.resource.attributes }),
  events: (span) =>
    valueText(
      span.events.map(({ name, timeNs, attributes }) =>
        objectOf({ name, time_us: timeNs / 1000n }, attributes),
      ),
    ),
  links: (span) =>
    valueText(
      span.links.map(({ traceId, spanId, attributes }) =>
        objectOf({ trace_id: traceId, span_id: spanId }, attributes),
      ),
    ),
};

export const SPAN_COLUMNS = Object.keys({ ...PLAIN_COLUMNS, ...JSON_COLUMNS });
export const SCAN_TABLE = 'scanned_spans';

/**
 * Defines a virtual table that scans anew each time it is read. It serves one statement: JSON is
 * most of a row's cost, so the columns of it that this statement cannot reach are left NULL.
 */
export function defineScanTable(
  database: Database.Database,
  statement: string,
  scan: () => Iterable<Span>,
): void {
  const words = statement.toLowerCase().replaceAll('count(*)', '');
  const reachesAll = words.includes('*') || words.includes('natural');
  const columns = [
    ...Object.values(PLAIN_COLUMNS),
    ...Object.entries(JSON_COLUMNS).map(
      ([name, column]): Column => (reachesAll || words.includes(name) ? column : () => null),
    ),
  ];
  database.table(SCAN_TABLE, {
    columns: SPAN_COLUMNS,
    *rows(): Generator<unknown[]> {
      for (const span of scan()) yield columns.map((column) => column(span));
    },
  });
}

function objectOf(fields: Record<string, Value>, attributes: Attribute[]): ValueMap {
  const members = Object.entries({ ...fields, attributes: { entries: attributes } });
  return { entries: members.map(([key, value]) => ({ key, value })) };
}
