/** Three significant digits, in the unit that keeps the number short. */
export function formatDuration(microseconds: number): string {
  if (microseconds < 0) return `−${formatDuration(-microseconds)}`;
  // Rounded before the unit is chosen, or 999,900 µs would read "1000 ms".
  const rounded = Number(microseconds.toPrecision(3));
  if (rounded < 1e3) return `${rounded} µs`;
  if (rounded < 1e6) return `${rounded / 1e3} ms`;
  if (rounded < 60e6) return `${rounded / 1e6} s`;
  const seconds = Math.round(microseconds / 1e6);
  if (seconds < 3600) return twoUnits(seconds, 'min', 's');
  return twoUnits(Math.round(seconds / 60), 'h', 'min');
}

function twoUnits(smallUnits: number, large: string, small: string): string {
  const largePart = `${Math.floor(smallUnits / 60)} ${large}`;
  return smallUnits % 60 === 0 ? largePart : `${largePart} ${smallUnits % 60} ${small}`;
}

const MONTHS = 'Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec'.split(' ');

/** The date is left out when it is today's, and the year when it is this one. */
export function formatTime(epochUs: number, now = new Date(), isUtc = false): string {
  const [date, today] = [new Date(epochUs / 1000), now].map((each) =>
    isUtc ? each : new Date(each.getTime() - each.getTimezoneOffset() * 60_000),
  );
  if (Number.isNaN(date.getTime())) return 'an invalid time';
  const [day, time] = date.toISOString().slice(0, -5).split('T');
  if (today.toISOString().startsWith(day)) return time;
  const year = date.getUTCFullYear() === today.getUTCFullYear() ? '' : ` ${date.getUTCFullYear()},`;
  return `${MONTHS[date.getUTCMonth()]} ${date.getUTCDate()},${year} ${time}`;
}

export function formatCount(count: number, noun: string): string {
  return `${count.toLocaleString('en')} ${noun}${count === 1 ? '' : 's'}`;
}

export { clipped } from '../proto/attribute-text';

/** @param share from 0 to 1 */
export function formatShare(share: number): string {
  return share > 0 && share < 0.005 ? '<1%' : `${Math.round(share * 100)}%`;
}

/** Rounded up, so that whoever waits this long is not too early. */
export function formatWait(milliseconds: number): string {
  const seconds = Math.ceil(milliseconds / 1000);
  return seconds <= 120 ? `${seconds} s` : `${Math.ceil(seconds / 60)} minutes`;
}

/** For the ticks of an axis: rounds up to 1, 2 or 5 times a power of ten. */
export function roundStep(least: number): number {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * ([1, 2, 5].find((digit) => digit * power >= least) ?? 10);
}
