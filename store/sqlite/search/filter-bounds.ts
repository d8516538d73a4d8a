import type { Condition, SpanFilter } from '../../../query-language/evaluate';
import type { Bounds } from '../block/summary';

const ANY_DURATION = [Number.MIN_SAFE_INTEGER, Number.MAX_SAFE_INTEGER] as const;

/** Every span that passes the filter lies within these. */
export function boundsOfFilter({ where, fromUs, toUs }: SpanFilter): Bounds {
  const [minDurationUs, maxDurationUs] = durationsOf(where);
  return { minStartUs: fromUs, maxStartUs: toUs, minDurationUs, maxDurationUs };
}

function durationsOf(condition: Condition): readonly [least: number, most: number] {
  if (condition.type === 'duration') return [condition.minUs, condition.maxUs];
  if (condition.type !== 'all' && condition.type !== 'any') return ANY_DURATION;
  const [lower, upper] = condition.type === 'all' ? [Math.max, Math.min] : [Math.min, Math.max];
  const ranges = condition.of.map(durationsOf);
  if (ranges.length === 0) return ANY_DURATION;
  return ranges.reduce((a, b) => [lower(a[0], b[0]), upper(a[1], b[1])]);
}
