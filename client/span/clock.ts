import { performance } from 'node:perf_hooks';
import { isDate } from 'node:util/types';

/*
 * The wall clock has only milliseconds and can step back. The monotonic one has microseconds but
 * drifts, and stops while the machine sleeps. So times are the monotonic clock plus an offset,
 * which is checked against the wall clock when a trace starts and stays fixed within that trace.
 */

let offsetUs = Math.round(performance.timeOrigin * 1000);

export function monotonicUs(): number {
  return Math.round(performance.now() * 1000);
}

/** What to add to `monotonicUs()` for the time since the epoch. */
export function wallClockOffsetUs(nowMonotonicUs: number): number {
  const middleOfMillisecondUs = Date.now() * 1000 + 500;
  if (Math.abs(nowMonotonicUs + offsetUs - middleOfMillisecondUs) > 1000) {
    // Read again: the gap may be a pause between the two readings, and no drift at all.
    const driftUs = monotonicUs() + offsetUs - (Date.now() * 1000 + 500);
    if (Math.abs(driftUs) > 1000) offsetUs -= driftUs;
  }
  return offsetUs;
}

/** A time that the application gave, in milliseconds, or undefined if it is none. */
export function epochUsOf(milliseconds: unknown): number | undefined {
  const value = isDate(milliseconds) ? Date.prototype.getTime.call(milliseconds) : milliseconds;
  if (typeof value !== 'number') return undefined;
  const microseconds = Math.round(value * 1000);
  return microseconds > 0 && Number.isSafeInteger(microseconds) ? microseconds : undefined;
}
