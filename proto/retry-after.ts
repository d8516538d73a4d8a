/** The wait that a `Retry-After` header asks for, in seconds or as a date; 0 for anything else. */
export function parseRetryAfterMs(header: string | undefined, nowMs: number): number {
  if (!header) return 0;
  const waitMs = /^[\d.]+$/.test(header) ? Number(header) * 1000 : Date.parse(header) - nowMs;
  return Math.max(0, waitMs || 0);
}
