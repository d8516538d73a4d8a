import { formatCount } from '../../../analysis/format';
import {
  type BreakdownQuery,
  byRank,
  type Group,
  MAX_VALUE_LENGTH,
  MAX_VALUES_PER_KEY,
} from '../../../analysis/graph/breakdown-types';
import { capNotes, environmentNotes } from '../../../analysis/graph/cap-notes';
import { MINUTE_US, USUAL_QUANTILES } from '../../../analysis/graph/chart-types';
import type { ChartsAnswer } from '../../../analysis/query-api/answers';
import { inEnvironment } from '../../../query-language/environment';
import { KIND_NAMES } from '../../../query-language/tokens';
import { type QueryScope, remainingMs } from '../request-context';
import { isCut } from './keys';
import type { Names } from './selection';

/** The rest of the request's time is for the point that is being counted, and for the answer. */
const SCAN_SHARE_OF_TIME = 2 / 3;

export interface GroupsQuery extends BreakdownQuery {
  readonly environment?: string;
}

export interface Counted
  extends Pick<
    ChartsAnswer,
    'source' | 'seriesLeftOut' | 'spansInOthers' | 'environmentGaps' | 'surelyRanked' | 'notes'
  > {
  readonly groups: readonly Group[];
  /** The points before this one are not covered. */
  readonly firstPoint: number;
}

/**
 * Undefined if the rollups cannot answer. They rank only by calls, so for another ranking all groups
 * must fit into `maxSeries`.
 */
export async function fromRollups(
  { reader, options }: QueryScope,
  query: GroupsQuery,
  names: Names,
  maxSeries: number,
): Promise<Counted | undefined> {
  const { environment, rank, pointCount, maxGroups } = query;
  const types = query.by.map(({ type }) => type);
  if (types.some((type) => !['service', 'operation', 'kind'].includes(type))) return undefined;
  const stepMinutes = query.stepUs / MINUTE_US;
  const chart = await reader.chart(
    {
      environment,
      ...names,
      byOperation: types.includes('operation'),
      byKind: types.includes('kind'),
      acrossServices: !types.includes('service'),
      firstEnd: query.startUs / MINUTE_US + stepMinutes,
      stepMinutes,
      windowMinutes: stepMinutes,
      pointCount,
      quantiles: USUAL_QUANTILES,
      maxSeries: rank === 'calls' ? maxGroups : maxSeries,
    },
    options,
  );
  if (rank !== 'calls' && chart.seriesLeftOut > 0) return undefined;
  const all = chart.series.map((series): Group => {
    const { service, operation = '', kind = 0 } = series;
    const values: Record<string, string> = { service, operation, kind: KIND_NAMES[kind] };
    return { ...series, values: types.map((type) => values[type]) };
  });
  const groups = rank === 'calls' ? all : all.sort(byRank(rank)).slice(0, maxGroups);
  const seriesLeftOut = chart.seriesLeftOut + all.length - groups.length;
  return {
    source: 'rollups',
    groups,
    firstPoint: 0,
    seriesLeftOut,
    spansInOthers: chart.spansInOthers,
    environmentGaps: chart.environmentGaps,
    surelyRanked: groups.length,
    notes: [
      ...leftOutNotes(seriesLeftOut, true),
      ...capNotes(chart),
      ...environmentNotes(chart.environmentGaps),
    ],
  };
}

export async function fromScan(
  { reader, context, options }: QueryScope,
  { environment, ...query }: GroupsQuery,
): Promise<Counted> {
  const where = inEnvironment(query.where, environment);
  const budgetMs = SCAN_SHARE_OF_TIME * remainingMs(context);
  const found = await reader.breakdown({ ...query, where, budgetMs }, options);
  const { groups, firstPoint, surelyRanked, groupsLeftOut, mostValues, spansOmitted } = found;
  const since = new Date((query.startUs + firstPoint * query.stepUs) / 1000).toISOString();
  const unsure =
    surelyRanked === 0
      ? 'The ranking is not certain'
      : `The ranking is certain only for the first ${formatCount(surelyRanked, 'group')}`;
  const notes = [
    firstPoint > 0 &&
      `Time ran out, so this covers only the spans from ${since.slice(0, -8)}Z on. ` +
        'Narrow the query or the time range, or raise --query-timeout.',
    surelyRanked < groups.length &&
      `${unsure}: there are too many groups to compare them all, and one that is left out may rank higher. ` +
        'The figures that are shown are right.',
    ...leftOutNotes(groupsLeftOut, found.isLeftOutExact),
    mostValues > 1 &&
      'Some spans have several values for a key, and count in the group of each' +
        (mostValues > MAX_VALUES_PER_KEY
          ? ` of the first ${MAX_VALUES_PER_KEY} in sorted order.`
          : '.'),
    groups.some(({ values }) => values.some(isCut)) &&
      `Long values are grouped by their first ${MAX_VALUE_LENGTH} characters.`,
    spansOmitted > 0 &&
      `Left out: ${formatCount(spansOmitted, 'span')} of traces that are too large to read whole.`,
  ].filter((note) => note !== false);
  return {
    source: 'scan',
    groups,
    firstPoint,
    seriesLeftOut: groupsLeftOut,
    spansInOthers: 0,
    surelyRanked,
    notes,
  };
}

function leftOutNotes(count: number, isExact: boolean): string[] {
  if (count === 0) return [];
  return [
    `Left out: ${isExact ? '' : 'an estimated minimum of '}${formatCount(count, 'more group')}.`,
  ];
}
