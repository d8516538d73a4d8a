import type { IncomingMessage } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { formatWait } from '../../../analysis/format';
import {
  decodeOtlpError,
  decodeOtlpResponse,
  type PartialSuccess,
} from '../../../proto/otlp/protobuf-response';
import { type BackoffPolicy, backoffMs } from '../../../service/backoff';
import { HttpError } from '../../remote/api';
import { NoAnswer, type Server } from '../../remote/server';
import { CommandError } from '../../terminal/terminal';

/** The statuses after which the OTLP specification lets a client send again. */
const RETRYABLE = new Set([429, 502, 503, 504]);
const BACKOFF: BackoffPolicy = { firstMs: 250, maxMs: 5000 };
/** For one request. */
const RETRY_FOR_MS = 120_000;
/** A rate limit may count by the hour, and what came through a pipe cannot be read again. */
const RETRY_RATE_LIMITED_FOR_MS = 2 * 3_600_000;

interface Wait {
  readonly retry: string;
  readonly afterMs: number;
  /** By a rate limit that says when it ends. */
  readonly isLimited?: boolean;
}

/** Posts to any OTLP HTTP endpoint, and waits while it is busy or restarting. */
export class RetryingSender {
  #hasAnswered = false;

  /** @param onWait gets the reason, at a request's first wait and at each long one */
  constructor(
    private readonly server: Server,
    private readonly onWait: (notice: string) => void,
  ) {}

  /** Throws a `CommandError` when there is no use in sending more. */
  async post(request: Buffer): Promise<PartialSuccess | 'too large'> {
    const startMs = performance.now();
    let deadline = startMs + RETRY_FOR_MS;
    for (let tries = 0; ; tries++) {
      const outcome = await this.#try(request);
      if (outcome === 'too large' || !('retry' in outcome)) return outcome;
      const pauseMs = Math.max(outcome.afterMs, backoffMs(BACKOFF, tries + 1));
      if (outcome.isLimited)
        deadline = Math.min(deadline + pauseMs, startMs + RETRY_RATE_LIMITED_FOR_MS);
      if (performance.now() + pauseMs > deadline) {
        throw new CommandError(`${outcome.retry} Gave up waiting for it.`);
      }
      if (pauseMs > BACKOFF.maxMs)
        this.onWait(`${outcome.retry} Waiting ${formatWait(pauseMs)} to send again.`);
      else if (tries === 0) this.onWait(`${outcome.retry} Waiting to send again.`);
      await sleep(pauseMs);
    }
  }

  async #try(request: Buffer): Promise<PartialSuccess | 'too large' | Wait> {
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
    const refusal = new HttpError(this.server, response, reasonIn(body, type));
    if (!RETRYABLE.has(status)) throw refusal;
    const { answer, retryAfterMs } = refusal;
    return { retry: answer, afterMs: retryAfterMs, isLimited: status === 429 && retryAfterMs > 0 };
  }
}

function reasonIn(body: Buffer, type: string): string {
  const text = type.includes('protobuf') ? decodeOtlpError(body) : body.toString();
  return type.includes('html') ? '' : text;
}
