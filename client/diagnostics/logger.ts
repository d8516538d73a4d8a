import { performance } from 'node:perf_hooks';

export interface Logger {
  info(message: string): void;
  error(message: string): void;
}

const QUIET_MS = 60_000;

/** The application's logger, fenced so that it cannot throw, and spared from repeated faults. */
export class Diagnostics {
  readonly #byFault = new Map<string, { loggedAtMs: number; heldBack: number }>();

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
   * Logs each kind of fault at most once a minute.
   * @param fault a constant, which bounds the map; whatever varies goes into `cause`
   */
  error(fault: string, cause?: unknown): void {
    const now = performance.now();
    const last = this.#byFault.get(fault);
    if (last && now - last.loggedAtMs < QUIET_MS) {
      last.heldBack++;
      return;
    }
    this.#byFault.set(fault, { loggedAtMs: now, heldBack: 0 });
    try {
      const detail = cause === undefined ? '' : `: ${oneLine(cause)}`;
      const repeats = last?.heldBack
        ? ` (and ${last.heldBack} more times since the last report)`
        : '';
      this.logger?.error(fault + detail + repeats);
    } catch {}
  }
}

/** A cause can quote a header or a server's answer, which must not forge a line of the log. */
function oneLine(cause: unknown): string {
  const text = cause instanceof Error ? cause.message : String(cause);
  return text.slice(0, 500).replace(/\p{Cc}/gu, ' ');
}
