import { performance } from 'node:perf_hooks';

export interface Logger {
  info(message: string): void;
  error(message: string): void;
}

const MIN_LOG_INTERVAL_MS = 60_000;

/** Wraps the application's logger, so that it cannot throw and repeated errors are rate-limited. */
export class Diagnostics {
  readonly #byMessage = new Map<string, { loggedAtMs: number; suppressed: number }>();

  constructor(private readonly logger: Logger | undefined) {}

  info(message: string): void {
    try {
      this.logger?.info(message);
    } catch {}
  }

  /** A mistake in the set-up, which is said even where there is no logger. */
  warn(message: string): void {
    try {
      if (this.logger) this.logger.error(oneLine(message));
      else process.emitWarning(oneLine(message), 'SpanlineWarning');
    } catch {}
  }

  /**
   * Logs each kind of error at most once a minute.
   * @param message a constant, which bounds the map; whatever varies goes into `cause`
   */
  error(message: string, cause?: unknown): void {
    const now = performance.now();
    const last = this.#byMessage.get(message);
    if (last && now - last.loggedAtMs < MIN_LOG_INTERVAL_MS) {
      last.suppressed++;
      return;
    }
    this.#byMessage.set(message, { loggedAtMs: now, suppressed: 0 });
    try {
      const detail = cause === undefined ? '' : `: ${oneLine(cause)}`;
      const repeats = last?.suppressed
        ? ` (and ${last.suppressed} more times since the last report)`
        : '';
      this.logger?.error(message + detail + repeats);
    } catch {}
  }
}

/** A cause can quote a header or a server's response, which must not forge a line of the log. */
function oneLine(cause: unknown): string {
  const text = cause instanceof Error ? cause.message : String(cause);
  return text.slice(0, 500).replace(/\p{Cc}/gu, ' ');
}
