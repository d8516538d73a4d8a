import type { Connection } from './connection';

/** So many ids fit one parameter, and a URL. */
export const MAX_IDS_A_QUERY = 1000;

/** True of the traces whose ids are bound, as hex text, to `traceIds`. */
export const IS_WANTED =
  'trace_id IN (SELECT toFixedString(unhex(arrayJoin({traceIds:Array(String)})), 16))';

/** A condition on `spans` that finds those traces by its primary key. */
export function isOfWantedTrace(connection: Connection): string {
  return `(minute, trace_id) IN (
    SELECT minute, trace_id FROM ${connection.local('trace_minutes')} WHERE ${IS_WANTED})`;
}

/** A subquery for the stored and archived rows of those traces, copies included. */
export function wantedRows(connection: Connection, columns: string): string {
  return `(
    SELECT ${columns} FROM spans WHERE ${isOfWantedTrace(connection)}
    UNION ALL SELECT ${columns} FROM archive WHERE ${IS_WANTED})`;
}
