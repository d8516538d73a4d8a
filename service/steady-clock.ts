import { uptime } from 'node:os';
import type { Log } from './log';

/** Clocks that differ by less than this agree. Some systems give their uptime in whole seconds. */
export const CLOCK_TOLERANCE_MS = 5000;
const WATCH_INTERVAL_MS = 1000;

/**
 * Measures ages. It starts at a given time and goes on by the monotonic clock, whatever is done to the
 * wall clock. On Linux the monotonic clock stops while the machine is suspended, so that time is added
 * where both the wall clock and the machine's uptime show it.
 */
export class SteadyClock {
  #nowMs: number;
  #monotonicMs = performance.now();
  #wallMs = Date.now();
  #uptimeAheadMs = uptimeMs() - this.#monotonicMs;

  /** @param onJump told by how much the wall clock was set forward, or back if negative */
  constructor(
    startMs = Date.now(),
    private readonly onJump: (byMs: number) => void = () => {},
  ) {
    this.#nowMs = startMs;
  }

  /** A whole number, which never decreases. */
  nowMs(): number {
    const [monotonicMs, wallMs] = [performance.now(), Date.now()];
    const runMs = monotonicMs - this.#monotonicMs;
    const extraMs = wallMs - this.#wallMs - runMs;
    this.#nowMs += runMs;
    this.#monotonicMs = monotonicMs;
    this.#wallMs = wallMs;
    if (Math.abs(extraMs) > CLOCK_TOLERANCE_MS) this.#account(extraMs);
    return Math.floor(this.#nowMs);
  }

  /** Splits what the wall clock has gained into a suspension and a jump. */
  #account(extraMs: number): void {
    const aheadMs = uptimeMs() - this.#monotonicMs;
    const gainedMs = Math.min(extraMs, aheadMs - this.#uptimeAheadMs);
    const suspendedMs = gainedMs > CLOCK_TOLERANCE_MS ? gainedMs : 0;
    this.#uptimeAheadMs = aheadMs;
    this.#nowMs += suspendedMs;
    if (Math.abs(extraMs - suspendedMs) > CLOCK_TOLERANCE_MS) this.onJump(extraMs - suspendedMs);
  }
}

/** Since the machine started, with the time that it was suspended. Setting the clock does not change it. */
export function uptimeMs(): number {
  return uptime() * 1000;
}

/** Logs each jump of the wall clock, for as long as the process runs. */
export function logClockJumps(log: Pick<Log, 'warn'>): void {
  const clock = new SteadyClock(0, (byMs) =>
    log.warn(
      { seconds: Math.round(Math.abs(byMs) / 1000) },
      `The system clock jumped ${byMs > 0 ? 'forward' : 'back'}; retention does not follow it`,
    ),
  );
  setInterval(() => clock.nowMs(), WATCH_INTERVAL_MS).unref();
}
