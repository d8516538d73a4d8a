/** The delay, or the longest that a timer can wait. Node takes a longer one for one millisecond. */
export function timerDelayMs(delayMs: number): number {
  return Math.min(delayMs, 2 ** 31 - 1);
}

interface BackoffPolicy {
  readonly firstMs: number;
  readonly factor: number;
  readonly maxMs: number;
  /** Each delay is shortened at random by up to this share, so that processes do not act in step. */
  readonly jitter: number;
}

/** Exponential backoff: the delay before the next attempt, after this many failures in a row. */
export function backoffMs(
  { firstMs, factor, maxMs, jitter }: BackoffPolicy,
  failures: number,
): number {
  return Math.min(firstMs * factor ** (failures - 1), maxMs) * (1 - Math.random() * jitter);
}
