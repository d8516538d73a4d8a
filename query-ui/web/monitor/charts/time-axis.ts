import type { ChartsAnswer } from '../../../../analysis/query-api/answers';
import { formatTimestamp } from '../../time/zone';
import type { Interval } from '../trace-searches';

export type Steps = Pick<ChartsAnswer, 'startUs' | 'stepUs' | 'pointCount'>;

const DAY_US = 86_400e6;

export function intervalOf({ startUs, stepUs }: Steps, first: number, last = first): Interval {
  return { startUs: startUs + first * stepUs, endUs: startUs + (last + 1) * stepUs };
}

/** Such as `14:05–14:10`, or `Mar 3, 14:05–14:10`. */
export function formatInterval({ startUs, endUs }: Interval): string {
  const [start, end] = [startUs, endUs].map((us) => formatTimestamp(us).slice(0, -':00'.length));
  return `${start}–${endUs - startUs < DAY_US ? end.slice(-'00:00'.length) : end}`;
}

/** The time of day; but the date at midnight, and the year where the ticks are months apart. */
export function formatTimeTicks(ticksMs: number[], apartMs: number, isUtc: boolean): string[] {
  const format = (options: Intl.DateTimeFormatOptions): Intl.DateTimeFormat =>
    new Intl.DateTimeFormat('en', { ...options, timeZone: isUtc ? 'UTC' : undefined });
  const clock = format({ hour: '2-digit', minute: '2-digit', hourCycle: 'h23' });
  const daysApart = (apartMs * 1000) / DAY_US;
  const date = format({ month: 'short', [daysApart < 28 ? 'day' : 'year']: 'numeric' });
  return ticksMs.map((ms) =>
    (daysApart >= 1 || clock.format(ms) === '00:00' ? date : clock).format(ms),
  );
}
