import type { Connection } from './connection';
import { SPAN_COLUMNS } from './schema/spans';
import { IS_WANTED, isOfWantedTrace, wantedRows } from './trace-rows';

/** Two calls at once may both copy a row, which reads take for one as they do any copies. */
export async function archiveTrace(connection: Connection, traceId: string): Promise<boolean> {
  const parameters = { traceIds: [traceId] };
  const any = `SELECT 1 FROM ${wantedRows(connection, 'trace_id')} LIMIT 1`;
  if ((await connection.rows(any, parameters)).length === 0) return false;
  await connection.command(
    `INSERT INTO archive (${SPAN_COLUMNS})
    SELECT * FROM (
      SELECT ${SPAN_COLUMNS} FROM spans WHERE ${isOfWantedTrace(connection)}
      EXCEPT DISTINCT SELECT ${SPAN_COLUMNS} FROM archive WHERE ${IS_WANTED})`,
    parameters,
  );
  return true;
}
