import type { Connection } from '../connection';
import { hasErrorType } from '../errors';
import { changesOf } from './changes';
import {
  batchesOfStep,
  FRESH,
  LATE_SECONDS,
  onEachShard,
  REACH_SECONDS,
  readCursor,
} from './cursor';
import { KEY, levelsOf } from './levels';
import { ONE_BLOCK, type Rollups, type Step, tokenOf } from './scheduler';
import { batchAt, CURSOR_PART, secondOf } from './schema';

/** How many spans of their trace may lie between a parent and its child, so that an endless trace cannot stall counting. */
const REACH_SPANS = 100_000;

/** Listed by name, so that an older writer keeps working when a newer one adds a column. */
const COLUMNS = `${KEY}, calls, errors, total_us, durations, changed, cursor`;

export const CHART_ROLLUPS: Rollups = {
  title: 'The charts and the graph',
  quietIntervals: 3,
  readCursor,
  takeStep,
};

/**
 * Adds some batches to the rollups, and to the cursor, as one part. Its deduplication token is the
 * step's number, so if several writers take the same step, on any replica, only one insert is kept.
 *
 * @returns false if the step was abandoned, because another writer was ahead or a replica behind
 */
export async function takeStep(
  connection: Connection,
  { cursor, pending, author, attempt }: Step,
  signal: AbortSignal,
): Promise<boolean> {
  const { step, horizon } = cursor;
  const { batches, nowSecond } = pending;
  const [first, last] = [batches[0], batches.at(-1)];
  const settings = {
    ...ONE_BLOCK,
    max_block_size: 4096,
    insert_deduplication_token: tokenOf(cursor, attempt),
  };
  try {
    const parameters = { step, horizon, batches, first, last, nowSecond, author };
    await connection.command(statementOf(connection), parameters, { signal, settings });
    return true;
  } catch (error) {
    if (hasErrorType(error, 'FUNCTION_THROW_IF_VALUE_IS_NON_ZERO')) return false;
    throw error;
  }
}

function statementOf(connection: Connection): string {
  const outlines = connection.local('outlines');
  const [first, last] = ['{first:UInt128}', '{last:UInt128}'];
  const { taken, checkedFrom, seen } = batchesOfStep(connection, 'rollups');

  const touched = `
    SELECT *, 1 AS is_new FROM ${outlines} WHERE batch IN ${FRESH}
    UNION ALL SELECT *, 0 FROM ${outlines}
    PREWHERE trace IN (SELECT trace FROM ${outlines} WHERE batch IN ${FRESH})
    WHERE batch >= ${batchAt(`${secondOf(first)} - ${REACH_SECONDS}`)} AND batch NOT IN ${FRESH}
      AND (batch < {horizon:UInt128} OR batch IN (${taken}))
    ORDER BY batch DESC LIMIT ${REACH_SPANS} BY trace`;
  const onShard = `${changesOf(touched)}
    UNION ALL SELECT ${CURSOR_PART}, 0, '', '', '', 0, '', '', ${seen}, 0, 0, ([], [])`;
  const changes = onEachShard(connection, onShard);
  const minutes = `(SELECT groupUniqArray(minute) FROM outlines WHERE batch IN ${FRESH})`;

  const horizon = `greatest({horizon:UInt128},
    ${batchAt(`least(${secondOf(last)}, {nowSecond:UInt32}) - ${LATE_SECONDS}`)})`;
  const done = `(SELECT groupArray(taken) FROM (${taken}) WHERE taken >= ${horizon})`;
  const expected = `(SELECT count() FROM (${taken}) WHERE taken >= ${checkedFrom})`;
  // The cursor must outlast the outlines, however short the retention.
  const rows = `
    WITH part = ${CURSOR_PART} AS is_cursor
    SELECT *, now() + toIntervalYear(is_cursor), (
      ({step:UInt64} + 1) * is_cursor, if(is_cursor, {author:String}, ''), toUInt32(now()) * is_cursor,
      ${horizon} * is_cursor, arraySlice(${done}, 1, is_cursor * 0xffffffff))
    FROM (${levelsOf(changes, minutes)})
    WHERE NOT throwIf(is_cursor AND calls != ${expected}, 'A replica lacks some outlines')`;
  // A table deduplicates by token only if the query gave as many blocks as before, even where those
  // are squashed into one part. So the rows are gathered, and spread again in a single block.
  return `
    INSERT INTO rollups (${COLUMNS})
    SELECT untuple(arrayJoin(groupArray(tuple(*)))) FROM (${rows})`;
}
