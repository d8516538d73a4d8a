import { setTimeout as sleep } from 'node:timers/promises';

export interface BackoffPolicy {
  readonly firstMs: number;
  readonly maxMs: number;
  /** Shortens each delay at random by up to half, so that many clients do not retry in step. */
  readonly jitter?: boolean;
}

/** Exponential backoff: the delay before the next attempt, after this many failures in a row. */
export function backoffMs({ firstMs, maxMs, jitter }: BackoffPolicy, failures: number): number {
  const delayMs = Math.min(firstMs * 2 ** (failures - 1), maxMs);
  return jitter ? delayMs * (0.5 + Math.random() / 2) : delayMs;
}

/** Waits for the delay, or until the signal aborts. It never rejects. */
export function pause(delayMs: number, signal: AbortSignal): Promise<void> {
  return sleep(delayMs, undefined, { signal }).catch(() => {});
}

/** Waits for the work, but no longer than the timeout. The work itself goes on. */
export async function waitAtMost(
  timeoutMs: number,
  work: Promise<unknown> | undefined,
): Promise<void> {
  await Promise.race([work, sleep(timeoutMs, undefined, { ref: false })]);
}
