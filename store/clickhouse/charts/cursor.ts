import type { Connection, QueryOptions } from '../connection';
import { fullName } from '../schema/declarations';
import { CURSOR_PART } from './schema';

/*
 * Batches become visible in any order, so one timestamp cannot say which have been counted. The cursor
 * has a horizon, before which all count as done, and lists those after it that are done.
 */

/** A step's statement lists them several times, which makes about a megabyte. */
const MAX_BATCHES = 3500;
/** The limit is per shard. A step of this size takes a few hundred megabytes. */
const MAX_SPANS = 250_000;
/** Below this, the spans cost the server less than the fixed cost of a step. */
const FEW_SPANS = 10_000;

export interface Cursor {
  /** How many steps have been taken. */
  readonly step: number;
  /** The writer that took the last one. */
  readonly author: string;
  readonly ageSeconds: number;
  readonly horizon: string;
}

export async function readCursor(connection: Connection, options: QueryOptions): Promise<Cursor> {
  const [cursor] = await connection.rows<Cursor>(
    `SELECT step, author, toInt64(now()) - second AS ageSeconds, toString(horizon) AS horizon
    FROM (${cursorOf(connection)})`,
    {},
    options,
  );
  return cursor;
}

/** A query for the latest cursor, whose fields are all zero before the first step. */
export function cursorOf({ address }: Connection): string {
  return `
    SELECT latest.1 AS step, latest.2 AS author, latest.3 AS second, latest.4 AS horizon,
      latest.5 AS done
    FROM (
      SELECT max(cursor) AS latest FROM ${fullName('rollups', address)} WHERE part = ${CURSOR_PART}
    )`;
}

export interface Pending {
  /** The oldest that are not counted yet, as many as one step should take. */
  readonly batches: readonly string[];
  readonly hasMore: boolean;
  readonly isFew: boolean;
  /** By the server's clock. */
  readonly nowSecond: number;
}

/** @param share scales the size of the step, from 0 to 1 */
export async function readPending(
  connection: Connection,
  { horizon }: Cursor,
  options: QueryOptions,
  share = 1,
): Promise<Pending> {
  const rows = await connection.rows<{ id: string; spans: number; shards: number; now: number }>(
    `SELECT toString(batch) AS id, count() AS spans, any(shardCount()) AS shards, toUInt32(now()) AS now
    FROM outlines
    WHERE batch >= {horizon:UInt128}
      AND batch GLOBAL NOT IN (SELECT arrayJoin(done) FROM (${cursorOf(connection)}))
    GROUP BY batch ORDER BY batch LIMIT ${MAX_BATCHES + 1}`,
    { horizon },
    options,
  );
  const batches: string[] = [];
  let spansPerShard = 0;
  for (const { id, spans, shards } of rows.slice(0, Math.ceil(share * MAX_BATCHES))) {
    spansPerShard += spans / Math.max(1, shards);
    if (spansPerShard > share * MAX_SPANS && batches.length > 0) break;
    batches.push(id);
  }
  const isFew = spansPerShard < FEW_SPANS;
  return { batches, hasMore: batches.length < rows.length, isFew, nowSecond: rows[0]?.now ?? 0 };
}
