import {
  type Breakdown,
  type BreakdownQuery,
  byRank,
  type Group,
  type Ranking,
} from '../../../analysis/graph/breakdown-types';
import { USUAL_QUANTILES } from '../../../analysis/graph/chart-types';
import { keysThatLogsAffect, LOG_REACH_US } from '../../breakdown/group-values';
import { middleUsOf } from '../../charts/histogram';
import { type Source, Statement } from '../search/statement';
import { isInWindow, Windows } from '../search/windows';
import { groupedSpans } from './grouped-spans';

/** A range with more spans than this is tried in part first, to learn how much there is time for. */
const FIRST_SPANS = 1_000_000;
const MAX_GROWTH = 16;
/** Past this, the server spills groups to disk. */
const SPILL_BYTES = 512 * 1024 ** 2;
const SETTINGS = `SETTINGS max_bytes_before_external_group_by = ${SPILL_BYTES}`;
/** Stands for all points together. */
const TOTAL = -1;

/** See `StoreCapabilities.breakdownOfRows`. */
export async function readBreakdown(
  source: Source,
  query: BreakdownQuery,
): Promise<Breakdown | undefined> {
  const { startUs, stepUs, pointCount, budgetMs = Number.POSITIVE_INFINITY } = query;
  const deadlineMs = performance.now() + budgetMs;
  if (await dependsOnLogs(source, query)) return undefined;
  if (budgetMs === Number.POSITIVE_INFINITY) return readFrom(source, query, 0);

  // A statement that is stopped gives nothing. So it counts ever more of the latest points instead.
  const windows = new Windows(source, startUs);
  let answer: Breakdown | undefined;
  for (let maxSpans = budgetMs > 0 ? FIRST_SPANS : 0; ; ) {
    const { fromUs, spanCount } = await windows.endingAt(lastUsOf(query), maxSpans);
    const firstPoint = Math.min(pointCount - 1, Math.ceil((fromUs - startUs) / stepUs));
    const beganMs = performance.now();
    const isMore = !answer || firstPoint < answer.firstPoint;
    answer = answer && !isMore ? answer : await readFrom(source, query, firstPoint);
    const nowMs = performance.now();
    const growth = Math.min(MAX_GROWTH, (0.7 * (deadlineMs - nowMs)) / (nowMs - beganMs));
    if (firstPoint === 0 || growth < 1.5 || !isMore) return answer;
    maxSpans = Math.max(maxSpans, spanCount) * growth;
  }
}

function lastUsOf({ startUs, stepUs, pointCount }: BreakdownQuery): number {
  return startUs + pointCount * stepUs - 1;
}

async function dependsOnLogs(source: Source, query: BreakdownQuery): Promise<boolean> {
  const keys = keysThatLogsAffect(query);
  if (keys?.length === 0) return false;
  const statement = new Statement(source);
  const fromUs = Math.max(0, query.startUs - LOG_REACH_US);
  const window = isInWindow({ fromUs, toUs: lastUsOf(query) + LOG_REACH_US });
  const hasKey = keys ? `hasAny(tags.key, ${statement.bind(keys, 'Array(String)')})` : 'true';
  const sql = `SELECT 1 FROM spans WHERE ${window} AND operation = '' AND ${hasKey} LIMIT 1`;
  return (await statement.rows(sql)).length > 0;
}

/** The bucket of a quantile, as `Histogram` finds it. It needs `calls` and `durations`. */
function quantileSql(share: number): string {
  return `arrayFirst((b, sum) -> sum >= ceil(${share} * calls - 1e-9), durations.1, arrayCumSum(durations.2))`;
}

const SUMS = `count() AS calls, sum(has_failed) AS errors, sum(ns) AS totalNs,
  sumMap([bucket], [toUInt64(1)]) AS durations`;

const SCORES: Record<Ranking, string> = {
  calls: 'calls',
  errors: 'errors',
  time: 'totalNs',
  p95: quantileSql(USUAL_QUANTILES[1]),
};

interface Ranked {
  readonly ids: number[];
  readonly groupCount: number;
  readonly mostValues: number;
}

interface Cell {
  readonly id: number;
  readonly point: number;
  /** Only in the row of the total. */
  readonly texts: string[];
  readonly calls: number;
  readonly errors: number;
  readonly totalNs: number;
  readonly buckets: number[];
}

async function readFrom(
  source: Source,
  query: BreakdownQuery,
  firstPoint: number,
): Promise<Breakdown> {
  const window = { fromUs: query.startUs + firstPoint * query.stepUs, toUs: lastUsOf(query) };
  const statement = new Statement(source);
  // The server leaves out the sums that a statement does not use.
  const [ranked]: (Ranked | undefined)[] =
    query.by.length === 0
      ? []
      : await statement.rows<Ranked>(
          `SELECT count() AS groupCount, max(most) AS mostValues, arrayMap(top -> top.3,
            groupArraySorted(${query.maxGroups})((-toFloat64(${SCORES[query.rank]}), -toFloat64(calls), id))) AS ids
          FROM (SELECT id, max(most_values) AS most, ${SUMS}
            FROM (${groupedSpans(statement, query, window)}) GROUP BY id) ${SETTINGS}`,
        );
  const cells =
    ranked?.groupCount === 0
      ? []
      : await statement.rows<Cell>(
          `SELECT id, point, if(point = ${TOTAL}, some_texts, []) AS texts, calls, errors, totalNs,
            [${USUAL_QUANTILES.map(quantileSql)}] AS buckets
          FROM (SELECT id, point, any(group_texts) AS some_texts, ${SUMS}
            FROM (${groupedSpans(statement, query, window, ranked?.ids)})
            ARRAY JOIN [own_point, ${TOTAL}] AS point GROUP BY id, point)
          ORDER BY point ${SETTINGS}`,
        );
  const groups = groupsOf(cells, query.pointCount).sort(byRank(query.rank));
  return {
    groups,
    firstPoint,
    surelyRanked: groups.length,
    groupsLeftOut: Math.max(0, (ranked?.groupCount ?? 0) - groups.length),
    isLeftOutExact: true,
    mostValues: Math.max(1, ranked?.mostValues ?? 1),
    spansOmitted: 0,
  };
}

/** @param cells the totals first */
function groupsOf(cells: readonly Cell[], pointCount: number): Group[] {
  const groups = new Map<number, Group>();
  const zeros = (): Float64Array => new Float64Array(pointCount);
  for (const { id, point, texts, calls, errors, totalNs, buckets } of cells) {
    const [totalUs, quantilesUs] = [totalNs / 1000, buckets.map(middleUsOf)];
    const group = groups.get(id) ?? {
      values: texts.map((text) => (text === '' ? null : text.slice(1))),
      total: { calls, errors, totalUs, quantilesUs },
      calls: zeros(),
      errors: zeros(),
      totalUs: zeros(),
      quantilesUs: buckets.map(() => zeros().fill(Number.NaN)),
    };
    groups.set(id, group);
    if (point === TOTAL) continue;
    group.calls[point] = calls;
    group.errors[point] = errors;
    group.totalUs[point] = totalUs;
    for (const [index, us] of quantilesUs.entries()) group.quantilesUs[index][point] = us;
  }
  return [...groups.values()];
}
