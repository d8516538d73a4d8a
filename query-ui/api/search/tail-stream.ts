import type { Server, Socket } from 'node:net';
import type { Response } from 'express';
import type { TraceSummary } from '../../../query-language/trace-summary';
import { ApiError } from '../api-error';

export interface StreamLimits {
  readonly pollMs: number;
  /** With more than this waiting for the caller to read it, nothing is added. */
  readonly maxUnreadBytes: number;
  readonly heartbeatMs: number;
}

/** The store leaves out what matched before, so this need only cover what was sent a moment ago. */
const MAX_REMEMBERED_TRACES = 10_000;
/** A caller that reads nothing for this long gives up its place. */
const MAX_BEHIND_MS = 60_000;

const SKIPS = {
  'too-fast': 'Traces were left out, because they come too fast. Narrow the query.',
  'slow-reader': 'Traces were left out, because the stream was not read fast enough.',
  damage: "Traces may be missing, because stored data is damaged. See the server's log.",
};

/** One caller's server-sent events. */
export class TailStream {
  readonly #controller = new AbortController();
  readonly #sent = new Set<string>();
  /** What the caller has yet to be told of. */
  readonly #skips = new Set<keyof typeof SKIPS>();
  #wroteAtMs = 0;
  #keptUpAtMs = 0;

  constructor(
    private readonly response: Response,
    private readonly limits: StreamLimits,
  ) {
    if (response.closed) this.#stop();
    else response.on('close', () => this.#stop());
  }

  /** Aborted when the stream is over, whoever ended it. */
  get signal(): AbortSignal {
    return this.#controller.signal;
  }

  get isBehind(): boolean {
    return this.response.writableLength > this.limits.maxUnreadBytes;
  }

  open(): void {
    this.response.set({
      'Content-Type': 'text/event-stream',
      'Cache-Control': 'no-store, no-transform',
      'X-Accel-Buffering': 'no', // or nginx would hold the events back
    });
    this.#keptUpAtMs = performance.now();
    this.#write(': following\n\n');
    const timer = setInterval(() => this.#tick(), this.limits.pollMs).unref();
    this.signal.addEventListener('abort', () => clearInterval(timer));
  }

  send(traces: readonly TraceSummary[]): void {
    this.#tellSkips();
    for (const trace of traces) {
      if (this.#sent.has(trace.traceId)) continue;
      this.#sent.add(trace.traceId);
      this.#write(`data: ${JSON.stringify(trace)}\n\n`);
    }
    for (const traceId of this.#sent) {
      if (this.#sent.size <= MAX_REMEMBERED_TRACES) break;
      this.#sent.delete(traceId);
    }
  }

  skip(reason: keyof typeof SKIPS): void {
    this.#skips.add(reason);
  }

  end(): void {
    this.#stop();
    if (this.response.writableNeedDrain) this.response.destroy();
    else this.response.end();
  }

  #tick(): void {
    const nowMs = performance.now();
    if (!this.isBehind) this.#keptUpAtMs = nowMs;
    // A server that is closing waits for its requests, and emits nothing until they have ended.
    const { server } = this.response.req.socket as Socket & { server: Server };
    if (!server.listening || nowMs - this.#keptUpAtMs > MAX_BEHIND_MS) this.end();
    else if (!this.isBehind) {
      this.#tellSkips();
      if (nowMs - this.#wroteAtMs >= this.limits.heartbeatMs) this.#write(':\n\n');
    }
  }

  #tellSkips(): void {
    for (const reason of this.#skips) {
      const data = JSON.stringify({ reason, message: SKIPS[reason] });
      this.#write(`event: skipped\ndata: ${data}\n\n`);
    }
    this.#skips.clear();
  }

  #write(text: string): void {
    if (this.signal.aborted) return;
    this.#wroteAtMs = performance.now();
    this.response.write(text);
  }

  #stop(): void {
    this.#controller.abort(new ApiError(499, 'the caller has left'));
  }
}
