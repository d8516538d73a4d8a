import type { IncomingMessage } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { ProtobufReader } from '../../../proto/otlp/protobuf-reader';
import { decodeOtlpResponse, type PartialSuccess } from '../../../proto/otlp/protobuf-response';
import { RefusalTag } from '../../../proto/otlp/protobuf-schema';
import { NoAnswer, type Server } from '../../remote/server';
import { CommandError } from '../../terminal/terminal';

/** The statuses after which the OTLP specification lets a client send again. */
const RETRYABLE = new Set([429, 502, 503, 504]);
const FIRST_PAUSE_MS = 250;
const MAX_PAUSE_MS = 5000;
/** For one request. */
const PATIENCE_MS = 120_000;

/** Posts to any OTLP HTTP endpoint, and waits while it is busy or restarting. */
export class RetryingSender {
  #hasAnswered = false;

  /** @param onWait hears why, the first time that a request has to wait */
  constructor(
    private readonly server: Server,
    private readonly onWait: (reason: string) => void,
  ) {}

  /** Throws a `CommandError` when there is no use in sending more. */
  async post(request: Buffer): Promise<PartialSuccess | 'too large'> {
    const deadline = performance.now() + PATIENCE_MS;
    for (let tries = 0; ; tries++) {
      const outcome = await this.#try(request);
      if (outcome === 'too large' || !('retry' in outcome)) return outcome;
      const pauseMs = Math.max(
        outcome.afterMs,
        Math.min(FIRST_PAUSE_MS * 2 ** tries, MAX_PAUSE_MS),
      );
      if (performance.now() + pauseMs > deadline) {
        throw new CommandError(`${outcome.retry} Gave up waiting for it.`);
      }
      if (tries === 0) this.onWait(outcome.retry);
      await sleep(pauseMs);
    }
  }

  async #try(
    request: Buffer,
  ): Promise<PartialSuccess | 'too large' | { retry: string; afterMs: number }> {
    let response: IncomingMessage;
    let body: Buffer;
    try {
      response = await this.server.request('/v1/traces', request);
      body = await this.server.bodyOf(response);
    } catch (error) {
      // A server that has never answered is more likely a wrong address than a restart.
      if (!(error instanceof NoAnswer && this.#hasAnswered)) throw error;
      return { retry: `${this.server.name} has stopped answering.`, afterMs: 0 };
    }
    this.#hasAnswered = true;
    const { statusCode: status = 0, headers } = response;
    const type = headers['content-type'] ?? '';
    if (status >= 200 && status < 300) {
      if (body.length === 0 || type.includes('protobuf')) return decodeOtlpResponse(body);
      if (type.includes('json') && body.toString().trim() === '{}')
        return decodeOtlpResponse(Buffer.of());
    }
    if (status === 413) return 'too large';
    if (status < 300 || status === 404 || status === 405) {
      throw new CommandError(
        `${this.server.name} does not take OTLP (HTTP ${status}). Pass --url with port 16686 of ` +
          '"spanline serve" or port 4318 of a collector; "spanline query" takes no spans.',
      );
    }
    const reason = headers.location ? `go to ${headers.location}` : reasonIn(body, type);
    const answer = `${this.server.name} answered HTTP ${status}${reason && `: ${reason}`}.`;
    if (!RETRYABLE.has(status)) throw new CommandError(answer);
    return { retry: answer, afterMs: retryAfterMs(headers['retry-after'] ?? '') };
  }
}

/** Seconds, or a date. */
function retryAfterMs(header: string): number {
  return (/^[\d.]+$/.test(header) ? Number(header) * 1000 : Date.parse(header) - Date.now()) || 0;
}

function reasonIn(body: Buffer, type: string): string {
  const text = type.includes('protobuf') ? statusMessage(body) : body.toString();
  return type.includes('html') ? '' : text.trim().slice(0, 300).replace(/\.$/, '');
}

function statusMessage(body: Buffer): string {
  const reader = new ProtobufReader(body);
  try {
    while (reader.more()) {
      const tag = reader.varint32();
      if (tag === RefusalTag.Message) return reader.string();
      reader.skip(tag);
    }
  } catch {} // the status alone must do
  return '';
}
