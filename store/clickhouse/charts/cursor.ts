import type { Connection, QueryOptions } from '../connection';
import { fullName } from '../schema/declarations';
import { batchAt, CURSOR_PART } from './schema';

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

/** How long after its insert began a batch may become visible. An insert times out at half of this. */
export const LATE_SECONDS = 120;
/** How far apart in arrival a parent and its child, or two copies, may be. Each step scans as much. */
export const REACH_SECONDS = 15 * 60;
/** A replica must have all batches up to this age. Older ones may have expired, or been lost. */
export const CHECKED_SECONDS = 3600;

export interface Cursor {
  /** The table that holds it, beside the counts. */
  readonly table: string;
  /** How many steps have been taken. */
  readonly step: number;
  /** The writer that took the last one. */
  readonly author: string;
  readonly ageSeconds: number;
  readonly horizon: string;
}

export async function readCursor(
  connection: Connection,
  options: QueryOptions,
  table = 'rollups',
): Promise<Cursor> {
  const [cursor] = await connection.rows<Omit<Cursor, 'table'>>(
    `SELECT step, author, toInt64(now()) - second AS ageSeconds, toString(horizon) AS horizon
    FROM (${cursorOf(connection, table)})`,
    {},
    options,
  );
  return { ...cursor, table };
}

/** A query for the latest cursor, whose fields are all zero before the first step. */
export function cursorOf({ address }: Connection, table: string): string {
  return `
    SELECT latest.1 AS step, latest.2 AS author, latest.3 AS second, latest.4 AS horizon,
      latest.5 AS done
    FROM (
      SELECT max(cursor) AS latest FROM ${fullName(table, address)} WHERE part = ${CURSOR_PART}
    )`;
}

/** The batches of a step, from its parameter `batches`. */
export const FRESH = `CAST({batches:Array(String)}, 'Array(UInt128)')`;

/**
 * Parts of the statement of a step, which has the parameters `step`, `batches` and `nowSecond`.
 * `taken` lists the batches past the horizon that are done once the step is. `seen` says how many of
 * those since `checkedFrom` this shard has.
 */
export function batchesOfStep(connection: Connection, table: string) {
  const taken = `
    SELECT arrayJoin(arrayConcat(done, ${FRESH})) AS taken FROM (${cursorOf(connection, table)})
    WHERE NOT throwIf(step != {step:UInt64}, 'The cursor is at another step')`;
  const checkedFrom = batchAt(`{nowSecond:UInt32} - ${CHECKED_SECONDS}`);
  // A scalar subquery runs first, so the scan sees no fewer batches than this does.
  const seen = `assumeNotNull((
    SELECT toInt64(uniqExact(batch)) FROM ${connection.local('outlines')}
    WHERE batch >= ${checkedFrom} AND batch IN (${taken})))`;
  return { taken, checkedFrom, seen };
}

/** A table function for the rows that a query gives on one replica of each shard. */
export function onEachShard({ address: { cluster } }: Connection, query: string): string {
  return cluster ? `cluster('${cluster}', view(${query}))` : `view(${query})`;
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
  { horizon, table }: Cursor,
  options: QueryOptions,
  share = 1,
): Promise<Pending> {
  const rows = await connection.rows<{ id: string; spans: number; shards: number; now: number }>(
    `SELECT toString(batch) AS id, count() AS spans, any(shardCount()) AS shards, toUInt32(now()) AS now
    FROM outlines
    WHERE batch >= {horizon:UInt128}
      AND batch GLOBAL NOT IN (SELECT arrayJoin(done) FROM (${cursorOf(connection, table)}))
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
