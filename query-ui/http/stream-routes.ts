import type { Server, Socket } from 'node:net';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import type { Request, Response, Router } from 'express';
import { MAX_FILE_BYTES, tooLargeToView } from '../../analysis/query-api/answers';
import { encodeOtlpProtobuf } from '../../proto/otlp/protobuf-encoder';
import type { Span } from '../../proto/span';
import { splitByBytes } from '../../proto/span-size';
import type { TraceSummary } from '../../query-language/trace-summary';
import { QueryError } from '../service/errors';
import type { SkipReason, TailSubscriber } from '../service/live-tail';
import type { QueryService } from '../service/query-service';
import type { ActiveRequest, DamageReport } from '../service/request-context';
import { ApiRouter, sendTraces } from './exchange';
import { SlowCallerWatch } from './slow-caller';

const FRAME_BYTES = 256 * 1024;
/** An OTLP request with one empty resource. Any reader of OTLP accepts it, and finds no spans. */
const DAMAGE_FRAME = Buffer.from([0x0a, 0x00]);
/** An export that nobody reads is ended after this long, so that another can start. */
const MAX_IDLE_MS = 10 * 60_000;

/** The routes under `/api` whose pace the caller sets, and which therefore have no deadline. */
export function streamRoutes(service: QueryService, tailLimits?: Partial<StreamLimits>): Router {
  const api = new ApiRouter(service, Number.POSITIVE_INFINITY);

  api.get('/tail', ({ context, parameters, response }) => {
    const stream = new TailStream(context, response, tailLimits);
    return service.tail(
      context,
      parameters.text('q') ?? '',
      stream,
      parameters.text('environment'),
    );
  });

  api.get('/export', ({ context, parameters, request, response }) => {
    const selection = {
      traceIds: parameters.getAll('traceID'),
      service: parameters.text('service'),
      byTrace: parameters.flag('byTrace'),
      ...parameters.timeRange(),
    };
    return service.export(context, selection, async (pages) => {
      response.type('application/octet-stream').set('Cache-Control', 'no-store');
      if (request.method === 'HEAD') return void response.end();
      response.setTimeout(MAX_IDLE_MS).flushHeaders();
      const frames = exportFrames(pages, context.damage);
      await pipeline(Readable.from(frames, { objectMode: false }), response).catch((error) => {
        if (error.code !== 'ERR_STREAM_PREMATURE_CLOSE') throw error; // the caller has left
      });
    });
  });

  api.post('/read-file', async (exchange) => {
    const { context, request, response } = exchange;
    const { traces, warnings } = await service
      .readFile(context, uploadOf(request, new SlowCallerWatch(context, response)))
      // After a refusal the rest is read and thrown away, or the caller might never see the answer.
      .finally(() => request.resume());
    const errors = warnings.length > 0 ? warnings.map((msg) => ({ msg })) : undefined;
    const ignored = exchange.parameters.ignored('prettyPrint');
    await sendTraces(exchange, traces, { total: traces.length, errors, ...ignored });
  });

  return api.router;
}

async function* uploadOf(request: Request, watch: SlowCallerWatch): AsyncGenerator<Buffer> {
  if (Number(request.get('Content-Length')) > MAX_FILE_BYTES) {
    throw new QueryError(413, tooLargeToView());
  }
  const chunks = request.iterator({ destroyOnReturn: false });
  yield* {
    [Symbol.asyncIterator]: () => ({
      next: () => watch.waitFor(chunks.next()),
      return: chunks.return?.bind(chunks),
    }),
  };
}

/**
 * OTLP protobuf messages, each after its length in four bytes, as the OpenTelemetry Collector writes
 * them to a file. An empty one ends the stream, since a proxy may hide a broken connection. The
 * headers are sent before any damage is found, so a frame before the last reports it.
 */
async function* exportFrames(
  pages: AsyncIterable<Span[]>,
  damage: DamageReport,
): AsyncGenerator<Buffer> {
  for await (const page of pages) {
    for (const spans of splitByBytes(page, FRAME_BYTES)) yield frame(encodeOtlpProtobuf(spans));
  }
  if (damage.isDamaged) yield frame(DAMAGE_FRAME);
  yield frame(Buffer.alloc(0));
}

function frame(message: Buffer): Buffer {
  const length = Buffer.alloc(4);
  length.writeUInt32BE(message.length);
  return Buffer.concat([length, message]);
}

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
class TailStream implements TailSubscriber {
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
    this.context.finish();
    if (this.response.writableNeedDrain) this.response.destroy();
    else this.response.end();
  }
}
