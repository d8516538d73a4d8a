import { fixedRange } from '../../time/time-range';
import { replacing } from '../query/query-parts';
import type { Search } from '../search-address';
import type { Axis } from './axes';
import type { Brush } from './use-brush';

/** A brush that reaches this near to the top or the bottom sets no limit there. */
const EDGE = 0.02;

export function brushedSearch(search: Search, brush: Brush, time: Axis, duration: Axis): Search {
  let { query, range } = search;
  if (brush.across)
    range = fixedRange(time.valueAt(brush.across[0]), time.valueAt(brush.across[1]));
  if (brush.up) {
    const [low, high] = brush.up;
    const terms = [
      low > EDGE && `trace.duration>=${spelled(duration.valueAt(low), Math.floor)}`,
      high < 1 - EDGE && `trace.duration<=${spelled(duration.valueAt(high), Math.ceil)}`,
    ].filter((term) => term !== false);
    if (terms.length > 0) query = replacing(query, ['trace-duration'], terms);
  }
  return { ...search, query, range };
}

/** Two digits, rounded outwards so that no point inside the brush is lost. */
function spelled(us: number, round: (value: number) => number): string {
  const step = 10 ** Math.max(0, Math.floor(Math.log10(us)) - 1);
  const rounded = round(us / step) * step;
  if (rounded < 1e3) return `${rounded}us`;
  return rounded < 1e6 ? `${rounded / 1e3}ms` : `${rounded / 1e6}s`;
}
