import type { ChartsAnswer } from '../../../../analysis/query-api/answers';
import { formatMoment } from '../../time/zone';
import type { Stretch } from '../trace-searches';

export type Steps = Pick<ChartsAnswer, 'startUs' | 'stepUs' | 'pointCount'>;

const DAY_US = 86_400e6;

export function stretchOf({ startUs, stepUs }: Steps, first: number, last = first): Stretch {
  return { startUs: startUs + first * stepUs, endUs: startUs + (last + 1) * stepUs };
}

/** Such as `14:05–14:10`, or `Mar 3, 14:05–14:10`. */
export function formatStretch({ startUs, endUs }: Stretch): string {
  const [start, end] = [startUs, endUs].map((us) => formatMoment(us).slice(0, -':00'.length));
  return `${start}–${endUs - startUs < DAY_US ? end.slice(-'00:00'.length) : end}`;
}

/** The time of day; but the date at midnight, and the year where the marks are months apart. */
export function formatTimeMarks(marksMs: number[], apartMs: number, isUtc: boolean): string[] {
  const format = (options: Intl.DateTimeFormatOptions): Intl.DateTimeFormat =>
    new Intl.DateTimeFormat('en', { ...options, timeZone: isUtc ? 'UTC' : undefined });
  const clock = format({ hour: '2-digit', minute: '2-digit', hourCycle: 'h23' });
  const daysApart = (apartMs * 1000) / DAY_US;
  const date = format({ month: 'short', [daysApart < 28 ? 'day' : 'year']: 'numeric' });
  return marksMs.map((ms) =>
    (daysApart >= 1 || clock.format(ms) === '00:00' ? date : clock).format(ms),
  );
}
