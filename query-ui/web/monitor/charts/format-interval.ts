import { formatTimestamp } from '../../time/zone';
import type { Interval } from '../trace-searches';

export const DAY_US = 86_400e6;

/** Such as `14:05–14:10`, or `Mar 3, 14:05–14:10`. */
export function formatInterval({ startUs, endUs }: Interval): string {
  const [start, end] = [startUs, endUs].map((us) => formatTimestamp(us).slice(0, -':00'.length));
  return `${start}–${endUs - startUs < DAY_US ? end.slice(-'00:00'.length) : end}`;
}
