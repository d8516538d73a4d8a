import { OTHERS } from '../../../analysis/graph/chart-types';
import { MAX_ENVIRONMENTS, MAX_VERSIONS } from '../../charts/cell-limits';
import { SIZES } from '../../charts/intervals';
import { MAX_CELLS, Part } from '../../charts/pending-counts';
import { CURSOR_PART } from './schema';

/** These limits are per interval, for all services together. */
const MAX_SERVICE_CELLS = 10_000;
const MAX_OPERATION_CELLS = 50_000;

const INTERVAL = 'part, size, minute';
const NAME = `${INTERVAL}, service, name, other_name, variant`;
export const KEY = `${NAME}, environment, version`;

/**
 * Rows for `rollups`: each change goes into an interval of every size, and a span's also to its
 * service's total. A cell that has a row cannot be displaced, so past an interval's limit a new cell
 * must be busy to get one, and otherwise counts as `OTHERS`. It needs 2 calls in its minute, past
 * twice the limit 4, then 8, and so on. That bounds the cells, and has room for any that is busy enough.
 * Environments and versions are limited in the same way, and first, so that they take no room from names.
 *
 * @param changes a table function that gives cells of single minutes
 * @param minutes an array of the minutes in which those are expected
 */
export function levelsOf(changes: string, minutes: string): string {
  const sizes = `[${SIZES}]`;
  const spread = `
    SELECT into AS part, size, change.minute - change.minute % size AS minute,
      service, if(into = ${Part.Service}, '', change.name) AS name, other_name, variant,
      environment, version, calls, errors, total_us, durations, toInt64(0) AS earlier_calls, 0 AS is_known
    FROM ${changes} AS change
    ARRAY JOIN if(change.part = ${Part.Operations}, [change.part, ${Part.Service}], [change.part]) AS into
    ARRAY JOIN if(change.part = ${CURSOR_PART}, [1], ${sizes}) AS size`;
  const known = `
    SELECT ${KEY}, 0, 0, 0, ([], []), calls, 1 FROM rollups
    WHERE part IN (${Part.Service}, ${Part.Operations}, ${Part.Edges}) AND (size, minute) IN (
      SELECT length, start - start % length
      FROM system.one ARRAY JOIN ${minutes} AS start ARRAY JOIN ${sizes} AS length)`;
  const summed = `
    SELECT ${NAME}, sum(calls) AS all_calls, max(is_known) AS has_row,
      groupArrayIf((kept_environment, kept_version, calls, errors, total_us, durations), NOT is_known) AS cells,
      max(if(size = 1, all_calls + sum(earlier_calls), 0))
        OVER (PARTITION BY part, service, name, other_name, variant) AS per_minute
    FROM (${withinDeploymentLimits(`${spread} UNION ALL ${known}`)})
    GROUP BY ${NAME}`;
  const rankedInService = `
    SELECT *, greatest(per_minute, all_calls) AS weight,
      row_number() OVER (PARTITION BY part, size, minute, service ORDER BY has_row DESC, weight DESC) AS rank
    FROM (${summed})`;
  const ranked = `
    SELECT *, part = ${Part.Operations} AND ${hasNoRoom('rank', MAX_CELLS[Part.Operations])} AS is_service_full,
      row_number() OVER (
        PARTITION BY part, size, minute ORDER BY has_row DESC, is_service_full, weight DESC, rank) AS overall_rank
    FROM (${rankedInService})`;
  const cells = `
    WITH multiIf(
      part = ${Part.Service}, ${MAX_SERVICE_CELLS},
      part = ${Part.Operations}, ${MAX_OPERATION_CELLS},
      ${MAX_CELLS[Part.Edges]}) AS most,
      NOT is_service_full AND ${hasNoRoom('overall_rank', 'most')} AS is_full
    SELECT part, size, minute,
      if(is_full AND part != ${Part.Edges}, '${OTHERS}', cell.service) AS service,
      if(is_service_full OR is_full AND part != ${Part.Service}, '${OTHERS}', cell.name) AS name,
      if(is_full AND part = ${Part.Edges}, '${OTHERS}', cell.other_name) AS other_name,
      variant, sums.1 AS environment, if(is_full AND sums.2 != '', '${OTHERS}', sums.2) AS version,
      sums.3 AS calls, sums.4 AS errors, sums.5 AS total_us, sums.6 AS durations
    FROM (${ranked}) AS cell ARRAY JOIN cells AS sums`;
  return `
    SELECT ${KEY}, sum(kept.calls) AS calls, sum(kept.errors) AS errors, sum(kept.total_us) AS total_us,
      sumMap(kept.durations) AS durations
    FROM (${cells}) AS kept GROUP BY ${KEY}`;
}

/** Adds `kept_environment` and `kept_version` to each row. */
function withinDeploymentLimits(rows: string): string {
  const ofVersion = `${INTERVAL}, environment, service`;
  const weighed = `
    SELECT *,
      max(is_known) OVER by_environment AS environment_has_row, sum(calls) OVER by_environment AS environment_weight,
      max(is_known) OVER by_version AS version_has_row, sum(calls) OVER by_version AS version_weight
    FROM (${rows})
    WINDOW by_environment AS (PARTITION BY ${INTERVAL}, environment), by_version AS (PARTITION BY ${ofVersion}, version)`;
  const isFull = (column: string, within: string, limit: number): string => {
    const [hasRow, weight] = [`${column}_has_row`, `${column}_weight`];
    const rank = `dense_rank() OVER (PARTITION BY ${within} ORDER BY ${hasRow} DESC, ${weight} DESC, ${column})`;
    return hasNoRoom(rank, limit, hasRow, weight);
  };
  return `
    WITH environment != '' AND ${isFull('environment', INTERVAL, MAX_ENVIRONMENTS)} AS is_environment_full,
      ${isFull('version', ofVersion, MAX_VERSIONS)} AS is_version_full
    SELECT *, if(is_environment_full, '${OTHERS}', environment) AS kept_environment,
      if(version != '' AND (is_environment_full OR is_version_full), '${OTHERS}', version) AS kept_version
    FROM (${weighed})`;
}

function hasNoRoom(
  rank: string,
  limit: string | number,
  hasRow = 'has_row',
  weight = 'weight',
): string {
  return `NOT ${hasRow} AND ${rank} > ${limit} AND ${weight} < exp2(intDiv(${rank} - 1, ${limit}))`;
}
