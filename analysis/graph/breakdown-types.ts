import type { Condition } from '../../query-language/condition';
import type { CallStats, Series } from './chart-types';

export const MAX_GROUP_KEYS = 3;
/** Of a span's distinct values for one key, only so many count: the first in sorted order. */
export const MAX_VALUES_PER_KEY = 16;
/** Values are grouped by this many characters at their start. */
export const MAX_VALUE_LENGTH = 512;

/**
 * What spans are grouped by. A span is in every group whose query finds it, so one with several
 * values for a key is in several groups.
 */
export type GroupKey =
  | { readonly type: 'service' | 'operation' | 'kind' | 'error' }
  /** Its value is the start of one of the `DURATION_RANGES_US`. */
  | { readonly type: 'duration' }
  | { readonly type: 'tag'; readonly names: readonly TagName[] };

/** One of the names under which a search looks for a key: see `underAnyName`. */
export interface TagName {
  readonly key: string;
  /** What a span must meet for this name to count. */
  readonly onlyIf?: Condition;
}

/** One for each key. Null stands for the spans that lack it. */
export type GroupValues = readonly (string | null)[];

export const RANKINGS = ['calls', 'errors', 'time', 'p95'] as const;
export type Ranking = (typeof RANKINGS)[number];

export interface BreakdownQuery {
  readonly where: Condition;
  readonly by: readonly GroupKey[];
  readonly rank: Ranking;
  /** Point `n` covers `stepUs` from `startUs + n * stepUs`. */
  readonly startUs: number;
  readonly stepUs: number;
  readonly pointCount: number;
  readonly maxGroups: number;
  /** About how long it may take. Even with 0 it counts the last point. By default there is no limit. */
  readonly budgetMs?: number;
  /** Lowers the bounds on the groups that are held in memory, so that few spans reach them. */
  readonly capacity?: { readonly tallied: number; readonly scored: number };
}

/** Its quantiles are `USUAL_QUANTILES`. */
export interface Group
  extends Pick<Series, 'total' | 'calls' | 'errors' | 'totalUs' | 'quantilesUs'> {
  readonly values: GroupValues;
}

export interface Breakdown {
  /** In the order of `byRank`. Their counts and total times are exact. */
  readonly groups: Group[];
  /** Above 0 if time ran out. The points before this one are empty, and in no total. */
  readonly firstPoint: number;
  /** So many of the first groups are sure to rank at least as high as any that is left out. */
  readonly surelyRanked: number;
  readonly groupsLeftOut: number;
  /** If false, `groupsLeftOut` is an estimate. */
  readonly isLeftOutExact: boolean;
  /** The most distinct values that a span had for one key, before `MAX_VALUES_PER_KEY` applies. */
  readonly mostValues: number;
  /** Spans that were not looked at, since their trace is too large to hold in memory. */
  readonly spansOmitted: number;
}

export function scoreOf({ calls, errors, totalUs, quantilesUs }: CallStats, rank: Ranking): number {
  return { calls, errors, time: totalUs, p95: quantilesUs[1] ?? 0 }[rank];
}

/** The highest first. Ties go by calls, and then by values. */
export function byRank(rank: Ranking) {
  type Ranked = Pick<Group, 'total' | 'values'>;
  return (a: Ranked, b: Ranked): number =>
    scoreOf(b.total, rank) - scoreOf(a.total, rank) ||
    b.total.calls - a.total.calls ||
    (JSON.stringify(a.values) < JSON.stringify(b.values) ? -1 : 1);
}

/** Where each range of durations begins: six to a power of ten, at round numbers. The last has no end. */
export const DURATION_RANGES_US: readonly number[] = [
  0,
  ...Array.from({ length: 9 }, (_, power) =>
    [10, 15, 20, 30, 50, 70].map((us) => us * 10 ** power),
  ).flat(),
];

/** An index into `DURATION_RANGES_US`. */
export function durationRangeOf(durationUs: number): number {
  let [low, high] = [0, DURATION_RANGES_US.length - 1];
  while (low < high) {
    const middle = (low + high + 1) >> 1;
    if (DURATION_RANGES_US[middle] <= durationUs) low = middle;
    else high = middle - 1;
  }
  return low;
}
