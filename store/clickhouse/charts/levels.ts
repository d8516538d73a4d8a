import { OTHERS } from '../../../analysis/graph/chart-types';
import { SIZES } from '../../charts/intervals';
import { MAX_CELLS, Part } from '../../charts/pending-counts';
import { CURSOR_PART } from './schema';

/** These limits are per interval, for all services together. */
const MAX_SERVICE_CELLS = 10_000;
const MAX_OPERATION_CELLS = 50_000;

export const KEY = 'part, size, minute, service, name, other_name, variant';

/**
 * Rows for `rollups`: each change goes into an interval of every size, and a span's also to its
 * service's total. A cell that has a row cannot be displaced, so past an interval's limit a new cell
 * must be busy to get one, and otherwise counts as `OTHERS`. It needs 2 calls in its minute, past
 * twice the limit 4, then 8, and so on. That bounds the cells, and has room for any that is busy enough.
 *
 * @param changes a table function that gives cells of single minutes
 * @param minutes an array of the minutes in which those are expected
 */
export function levelsOf(changes: string, minutes: string): string {
  const sizes = `[${SIZES}]`;
  const spread = `
    SELECT into AS part, size, change.minute - change.minute % size AS minute,
      service, if(into = ${Part.Service}, '', change.name) AS name, other_name, variant,
      calls, errors, durations, toInt64(0) AS earlier_calls, 0 AS is_known
    FROM ${changes} AS change
    ARRAY JOIN if(change.part = ${Part.Operations}, [change.part, ${Part.Service}], [change.part]) AS into
    ARRAY JOIN if(change.part = ${CURSOR_PART}, [1], ${sizes}) AS size`;
  const known = `
    SELECT ${KEY}, 0, 0, ([], []), calls, 1 FROM rollups
    WHERE part IN (${Part.Service}, ${Part.Operations}, ${Part.Edges}) AND (size, minute) IN (
      SELECT length, start - start % length
      FROM system.one ARRAY JOIN ${minutes} AS start ARRAY JOIN ${sizes} AS length)`;
  const summed = `
    SELECT ${KEY}, sum(calls) AS all_calls, sum(errors) AS all_errors, sumMap(durations) AS all_durations,
      max(is_known) AS has_row, min(is_known) AS is_unchanged,
      max(if(size = 1, all_calls + sum(earlier_calls), 0))
        OVER (PARTITION BY part, service, name, other_name, variant) AS per_minute
    FROM (${spread} UNION ALL ${known})
    GROUP BY ${KEY}`;
  const rankedInService = `
    SELECT *, greatest(per_minute, all_calls) AS weight,
      row_number() OVER (PARTITION BY part, size, minute, service ORDER BY has_row DESC, weight DESC) AS rank
    FROM (${summed})`;
  const hasNoRoom = (rank: string, limit: string | number): string =>
    `NOT has_row AND ${rank} > ${limit} AND weight < exp2(intDiv(${rank} - 1, ${limit}))`;
  const ranked = `
    SELECT *, part = ${Part.Operations} AND ${hasNoRoom('rank', MAX_CELLS[Part.Operations])} AS is_service_full,
      row_number() OVER (
        PARTITION BY part, size, minute ORDER BY has_row DESC, is_service_full, weight DESC, rank) AS overall_rank
    FROM (${rankedInService})`;
  return `
    WITH multiIf(
      part = ${Part.Service}, ${MAX_SERVICE_CELLS},
      part = ${Part.Operations}, ${MAX_OPERATION_CELLS},
      ${MAX_CELLS[Part.Edges]}) AS most,
      NOT is_service_full AND ${hasNoRoom('overall_rank', 'most')} AS is_full
    SELECT part, size, minute,
      if(is_full AND part != ${Part.Edges}, '${OTHERS}', cell.service) AS service,
      if(is_service_full OR is_full AND part != ${Part.Service}, '${OTHERS}', cell.name) AS name,
      if(is_full AND part = ${Part.Edges}, '${OTHERS}', cell.other_name) AS other_name,
      variant, all_calls AS calls, all_errors AS errors, all_durations AS durations
    FROM (${ranked}) AS cell WHERE NOT is_unchanged`;
}
