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
