import type { Server, Socket } from 'node:net';
import type { Response } from 'express';
import type { TraceSummary } from '../../query-language/trace-summary';
import type { SkipReason, TailSubscriber } from '../service/live-tail';
import type { ActiveRequest } from '../service/request-context';

export interface StreamLimits {
  /** How often the connection is checked. */
  readonly tickMs: number;
  /** While more than this is waiting for the caller to read it, nothing is added. */
  readonly maxUnreadBytes: number;
  readonly heartbeatMs: number;
}

/** A caller that reads nothing for this long is disconnected, so that another can have its tail. */
const MAX_BEHIND_MS = 60_000;

const SKIP_MESSAGES: Record<SkipReason, string> = {
  'too-fast': 'Traces were left out, because they come too fast. Narrow the query.',
  'slow-reader': 'Traces were left out, because the stream was not read fast enough.',
  damage: "Traces may be missing, because stored data is damaged. See the server's log.",
};

/** Sends one live tail as server-sent events. */
export class TailStream implements TailSubscriber {
  readonly #limits: StreamLimits;
  readonly #unreportedSkips = new Set<SkipReason>();
  #wroteAtMs = 0;
  #caughtUpAtMs = 0;

  constructor(
    private readonly context: ActiveRequest,
    private readonly response: Response,
    limits?: Partial<StreamLimits>,
  ) {
    this.#limits = { tickMs: 250, maxUnreadBytes: 1024 * 1024, heartbeatMs: 15_000, ...limits };
  }

  get isBehind(): boolean {
    return this.response.writableLength > this.#limits.maxUnreadBytes;
  }

  onStart(): void {
    this.response.set({
      'Content-Type': 'text/event-stream',
      'Cache-Control': 'no-store, no-transform',
      'X-Accel-Buffering': 'no', // or nginx would buffer the events
    });
    this.#caughtUpAtMs = performance.now();
    this.#write(': following\n\n');
    if (this.response.req.method === 'HEAD') this.#end();
    if (this.context.signal.aborted) return;
    const timer = setInterval(() => this.#tick(), this.#limits.tickMs).unref();
    this.context.signal.addEventListener('abort', () => clearInterval(timer));
  }

  onTraces(traces: readonly TraceSummary[]): void {
    this.#reportSkips();
    for (const trace of traces) this.#write(`data: ${JSON.stringify(trace)}\n\n`);
  }

  onSkip(reason: SkipReason): void {
    this.#unreportedSkips.add(reason);
  }

  #tick(): void {
    const nowMs = performance.now();
    if (!this.isBehind) this.#caughtUpAtMs = nowMs;
    // A server that is closing waits for its requests, and emits nothing until they have ended.
    const { server } = this.response.req.socket as Socket & { server: Server };
    if (!server.listening || nowMs - this.#caughtUpAtMs > MAX_BEHIND_MS) this.#end();
    else if (!this.isBehind) {
      this.#reportSkips();
      if (nowMs - this.#wroteAtMs >= this.#limits.heartbeatMs) this.#write(':\n\n');
    }
  }

  #reportSkips(): void {
    for (const reason of this.#unreportedSkips) {
      const data = JSON.stringify({ reason, message: SKIP_MESSAGES[reason] });
      this.#write(`event: skipped\ndata: ${data}\n\n`);
    }
    this.#unreportedSkips.clear();
  }

  #write(text: string): void {
    if (this.context.signal.aborted) return;
    this.#wroteAtMs = performance.now();
    this.response.write(text);
  }

  #end(): void {
    this.context.cancel();
    if (this.response.writableNeedDrain) this.response.destroy();
    else this.response.end();
  }
}
