import type { ChartQuery, Minutes } from '../../analysis/graph/chart-types';

/** The lengths of the rollup intervals, in minutes. Each is a multiple of the one before. */
export const SIZES = [1, 10, 60, 360];

/** Consecutive intervals of one size. */
export interface Intervals extends Minutes {
  readonly size: number;
}

/** Gives, in order, the first minute of each interval in a run that is not up to date. */
type StaleIn = (run: Intervals) => readonly number[];

/**
 * Covers a range, in order, with the longest intervals that fit and are up to date. From 09:58 to
 * 12:10, that is two minutes, two hours, and ten minutes.
 */
export function cover(minutes: Minutes, staleIn?: StaleIn, level = SIZES.length - 1): Intervals[] {
  const { fromMinute: from, toMinute: to } = minutes;
  if (from >= to) return [];
  if (level === 0) return [{ size: 1, fromMinute: from, toMinute: to }];
  const size = SIZES[level];
  const finer = (fromMinute: number, toMinute: number): Intervals[] =>
    cover({ fromMinute, toMinute }, staleIn, level - 1);
  const [first, last] = [Math.ceil(from / size) * size, Math.floor(to / size) * size];
  if (first >= last) return finer(from, to);
  const parts = [finer(from, first)];
  let next = first;
  for (const stale of staleIn?.({ size, fromMinute: first, toMinute: last }) ?? []) {
    if (stale > next) parts.push([{ size, fromMinute: next, toMinute: stale }]);
    next = stale + size;
    parts.push(finer(stale, next));
  }
  if (last > next) parts.push([{ size, fromMinute: next, toMinute: last }]);
  return [...parts, finer(last, to)].flat();
}

/** Covers a range with no interval that crosses a multiple of the step. */
export function coverSteps(minutes: Minutes, stepMinutes: number, staleIn?: StaleIn): Intervals[] {
  return cover(
    minutes,
    staleIn,
    SIZES.findLastIndex((size) => stepMinutes % size === 0),
  );
}

/** All the minutes that the windows of a chart cover. */
export function minutesOf(query: ChartQuery): Minutes {
  const lastEnd = query.firstEnd + (query.pointCount - 1) * query.stepMinutes;
  return { fromMinute: query.firstEnd - query.windowMinutes, toMinute: lastEnd };
}

/** Covers all windows of a chart, with no interval that crosses the edge of a window. */
export function coverChart(query: ChartQuery, staleIn?: StaleIn): Intervals[] {
  const { firstEnd, stepMinutes, windowMinutes, pointCount } = query;
  const level = SIZES.findLastIndex(
    (size) =>
      pointCount === 1 ||
      [firstEnd, stepMinutes, windowMinutes].every((number) => number % size === 0),
  );
  return cover(minutesOf(query), staleIn, level);
}
