import type { Span } from '../../proto/span';
import type { SnapshotReadOptions } from '../core';
import { maxAnswerBytes, warnOfTruncation } from '../generic/results';
import type { Connection } from './connection';
import { decodeSpans } from './rows/decode';
import { SPAN_COLUMNS } from './schema/spans';
import { parsePosition } from './search/continuation';
import { isInSnapshot } from './search/snapshot';
import { Statement } from './search/statement';

export async function readTraces(
  connection: Connection,
  allIds: readonly string[],
  { signal, snapshot, limit = Number.MAX_SAFE_INTEGER }: SnapshotReadOptions = {},
): Promise<Span[][]> {
  const statement = new Statement({ connection, signal });
  const inSnapshot =
    snapshot === undefined ? undefined : isInSnapshot(statement, parsePosition(snapshot).snapshot);
  const rowsOf = (columns: string): string => rowsOfTraces(connection, columns, inSnapshot);
  const traces = new Map<string, Span[]>(allIds.map((traceId) => [traceId, []]));
  const distinctIds = [...traces.keys()];
  let [spansLeft, maxBytes] = [limit, maxAnswerBytes(limit)];
  for (let start = 0; start < distinctIds.length; start += MAX_IDS_PER_QUERY) {
    const traceIds = distinctIds.slice(start, start + MAX_IDS_PER_QUERY);
    const sql = `SELECT DISTINCT * FROM ${rowsOf(SPAN_COLUMNS)} LIMIT {spansLeft:UInt64}`;
    const bytes = await statement.bytes(sql, { traceIds, spansLeft }, maxBytes);
    const isCut = bytes.length > maxBytes;
    const spans = decodeSpans(bytes, isCut);
    for (const span of spans) traces.get(span.traceId)?.push(span);
    spansLeft = isCut ? 0 : spansLeft - spans.length;
    maxBytes = Math.max(0, maxBytes - bytes.length);
    if (spansLeft === 0) await completeTruncatedTraces(statement, rowsOf, traceIds, traces);
  }
  return allIds.map((traceId) => traces.get(traceId) as Span[]);
}

/** Gives each truncated trace its root, or else one span at least, and a warning. */
async function completeTruncatedTraces(
  statement: Statement,
  rowsOf: (columns: string) => string,
  traceIds: readonly string[],
  traces: ReadonlyMap<string, Span[]>,
): Promise<void> {
  const rows = rowsOf(SPAN_COLUMNS);
  const counts = await statement.rows<{ id: string; count: number }>(
    `SELECT lower(hex(trace_id)) AS id, count() AS count
    FROM (SELECT DISTINCT * FROM ${rows}) GROUP BY trace_id`,
    { traceIds },
  );
  const spansOf = (traceId: string): Span[] => traces.get(traceId) as Span[];
  const isRoot = (span: Span): boolean => span.parentSpanId === '';
  const rootless = counts
    .filter(({ id, count }) => spansOf(id).length < count && !spansOf(id).some(isRoot))
    .map(({ id }) => id);
  if (rootless.length > 0) {
    // The keys are picked first, so that no wide rows are sorted.
    const key = 'trace_id, span_id, parent_id';
    const firsts = await statement.bytes(
      `SELECT * FROM ${rows} WHERE (${key}) GLOBAL IN (
        SELECT ${key} FROM ${rowsOf(`${key}, start_us`)}
        ORDER BY notEmpty(parent_id), start_us LIMIT 1 BY trace_id)
      LIMIT 1 BY trace_id`,
      { traceIds: rootless },
    );
    for (const first of decodeSpans(firsts)) {
      if (isRoot(first) || spansOf(first.traceId).length === 0) spansOf(first.traceId).push(first);
    }
  }
  for (const { id, count } of counts) {
    const spans = spansOf(id);
    if (spans.length > 0 && spans.length < count) warnOfTruncation(spans, count - spans.length);
  }
}

/** This many ids fit into one parameter, and into a URL. */
export const MAX_IDS_PER_QUERY = 1000;

/** True of the traces whose ids are bound, as hex text, to `traceIds`. */
export const HAS_TRACE_ID =
  'trace_id IN (SELECT toFixedString(unhex(arrayJoin({traceIds:Array(String)})), 16))';

/** A condition on `spans` that finds those traces by its primary key. */
export function isOfTraces(connection: Connection): string {
  return `(minute, trace_id) IN (
    SELECT minute, trace_id FROM ${connection.local('trace_minutes')} WHERE ${HAS_TRACE_ID})`;
}

/**
 * A subquery for the rows of those traces, copies included.
 * @param inSnapshot a condition on the stored rows. Without it, the archived rows are added.
 */
export function rowsOfTraces(connection: Connection, columns: string, inSnapshot?: string): string {
  const stored = `SELECT ${columns} FROM spans WHERE ${isOfTraces(connection)}`;
  if (inSnapshot) return `(${stored} AND ${inSnapshot})`;
  return `(${stored} UNION ALL SELECT ${columns} FROM archive WHERE ${HAS_TRACE_ID})`;
}

/** Two calls at once may both copy a row, which is harmless because reads deduplicate. */
export async function archiveTrace(connection: Connection, traceId: string): Promise<boolean> {
  const parameters = { traceIds: [traceId] };
  const any = `SELECT 1 FROM ${rowsOfTraces(connection, 'trace_id')} LIMIT 1`;
  if ((await connection.rows(any, parameters)).length === 0) return false;
  await connection.command(
    `INSERT INTO archive (${SPAN_COLUMNS})
    SELECT * FROM (
      SELECT ${SPAN_COLUMNS} FROM spans WHERE ${isOfTraces(connection)}
      EXCEPT DISTINCT SELECT ${SPAN_COLUMNS} FROM archive WHERE ${HAS_TRACE_ID})`,
    parameters,
  );
  return true;
}
