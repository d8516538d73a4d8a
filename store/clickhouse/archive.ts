import type { SortKey } from '../sort-key';
import type { ReadOptions, TraceArchive } from '../store';
import type { Connection } from './connection';
import { onCluster } from './schema/declarations';
import { SPAN_COLUMNS } from './schema/spans';
import { HEX_TRACE_ID, isInKeyRange } from './search/sort-keys';
import { Statement } from './search/statement';
import { HAS_TRACE_ID, isOfTraces, rowsOfTraces } from './traces';

export function clickHouseArchive(connection: Connection): TraceArchive {
  const stored = `SELECT ${SPAN_COLUMNS} FROM spans WHERE ${isOfTraces(connection)}`;
  const archived = `SELECT ${SPAN_COLUMNS} FROM archive WHERE ${HAS_TRACE_ID}`;

  async function hasAny(rows: string, traceId: string, options?: ReadOptions): Promise<boolean> {
    const sql = `SELECT 1 FROM ${rows} LIMIT 1`;
    const found = await connection.rows(sql, { traceIds: [traceId] }, { signal: options?.signal });
    return found.length > 0;
  }

  const isArchived: TraceArchive['isArchived'] = (traceId, options) =>
    hasAny(`archive WHERE ${HAS_TRACE_ID}`, traceId, options);

  return {
    isArchived,
    // Two calls at once may both copy a row, which is harmless because reads deduplicate.
    async archive(traceId) {
      if (!(await hasAny(rowsOfTraces(connection, 'trace_id'), traceId))) return false;
      await connection.command(
        `INSERT INTO archive (${SPAN_COLUMNS}) SELECT * FROM (${stored} EXCEPT DISTINCT ${archived})`,
        { traceIds: [traceId] },
      );
      return true;
    },
    async unarchive(traceId) {
      if (!(await isArchived(traceId))) return false;
      // A Distributed table cannot delete, and a replicated one refuses a condition with a subquery.
      await connection.command(
        `DELETE FROM ${connection.local('archive')}${onCluster(connection.address)}
        WHERE trace_id = toFixedString(unhex({traceId:String}), 16)`,
        { traceId },
      );
      return true;
    },
    hasExpiredSpans: (traceId, options) =>
      hasAny(`(${archived} EXCEPT DISTINCT ${stored})`, traceId, options),
    listArchived({ after, limit }, options) {
      const statement = new Statement({ connection, signal: options?.signal });
      return statement.rows<SortKey>(
        `SELECT ${HEX_TRACE_ID} AS traceId, toUnixTimestamp64Micro(min(arrived)) AS rank
        FROM archive GROUP BY trace_id HAVING ${isInKeyRange(statement, 'rank', { after })}
        ORDER BY rank DESC, trace_id LIMIT ${statement.bind(limit, 'UInt64')}`,
      );
    },
  };
}
