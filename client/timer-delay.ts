/** The delay, or the longest that a timer can wait. Node takes a longer one for one millisecond. */
export function timerDelayMs(delayMs: number): number {
  return Math.min(delayMs, 2 ** 31 - 1);
}
