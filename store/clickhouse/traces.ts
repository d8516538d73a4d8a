import type { Span } from '../../proto/span';
import type { SnapshotReadOptions } from '../core';
import { collectTraces } from '../generic/trace-limiter';
import type { Connection } from './connection';
import { type RowSource, scanRows } from './scan';
import { SPAN_COLUMNS } from './schema/spans';
import { parsePosition } from './search/continuation';
import { isInSnapshot } from './search/snapshot';

export function readTraces(
  connection: Connection,
  traceIds: readonly string[],
  options: SnapshotReadOptions = {},
): Promise<Span[][]> {
  return collectTraces(traceIds, scanTraces(connection, traceIds, options), options);
}

/** The spans of the traces, in pages of bounded size. */
export async function* scanTraces(
  connection: Connection,
  allIds: readonly string[],
  { signal, snapshot }: SnapshotReadOptions = {},
): AsyncGenerator<Span[]> {
  const at = snapshot === undefined ? undefined : parsePosition(snapshot).snapshot;
  const distinctIds = [...new Set(allIds)];
  for (let start = 0; start < distinctIds.length; start += MAX_IDS_PER_QUERY) {
    const traceIds = distinctIds.slice(start, start + MAX_IDS_PER_QUERY);
    const rowsOf: RowSource = (statement, columns, where, rest = '') => {
      const rows = rowsOfTraces(
        connection,
        `minute, ${SPAN_COLUMNS}`,
        at && isInSnapshot(statement, at),
      );
      return `(SELECT ${columns} FROM ${rows} WHERE ${where} ${rest})`;
    };
    yield* scanRows({ connection, signal }, rowsOf, { traceIds });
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
