import * as http from 'node:http';
import * as https from 'node:https';
import { encodeOtlpProtobuf } from '../proto/otlp/protobuf-encoder';
import { decodeOtlpResponse } from '../proto/otlp/protobuf-response';
import type { Span } from '../proto/span';
import type { Destination, Outcome, Parcel } from './destination';

const TIMEOUT_MS = 10_000;
const MAX_RESPONSE_BYTES = 64 * 1024;
/** The statuses after which the OTLP specification lets a client send again. */
const RETRYABLE = new Set([429, 502, 503, 504]);

/** Any OTLP HTTP endpoint: Spanline's collector, or another back end. */
export class OtlpDestination implements Destination {
  readonly #url: URL;
  readonly #transport: typeof http | typeof https;
  readonly #agent: http.Agent;

  constructor(baseUrl: URL) {
    this.#url = new URL(baseUrl);
    this.#url.pathname = `${baseUrl.pathname.replace(/(\/v1\/traces)?\/*$/, '')}/v1/traces`;
    this.#transport = baseUrl.protocol === 'https:' ? https : http;
    this.#agent = new this.#transport.Agent({ keepAlive: true });
  }

  pack(spans: Span[]): Parcel {
    // Copied, or the queue would hold on to the encoder's larger buffer.
    return this.#parcel(Buffer.from(encodeOtlpProtobuf(spans)), spans.length);
  }

  abort(): void {
    this.#agent.destroy();
  }

  #parcel(body: Buffer, spanCount: number): Parcel {
    const send = (): Promise<Outcome> =>
      this.#post(body, spanCount).catch((error: NodeJS.ErrnoException) => ({
        type: 'retry',
        reason: `${this.#url.origin}: ${error.message || error.code}`,
      }));
    return { spanCount, sizeBytes: body.length, send };
  }

  async #post(body: Buffer, spanCount: number): Promise<Outcome> {
    const response = await new Promise<http.IncomingMessage>((resolve, reject) => {
      const options = {
        method: 'POST',
        agent: this.#agent,
        headers: { 'Content-Type': 'application/x-protobuf' },
        signal: AbortSignal.timeout(TIMEOUT_MS),
      };
      this.#transport.request(this.#url, options, resolve).on('error', reject).end(body);
    });
    const chunks: Buffer[] = [];
    let size = 0;
    for await (const chunk of response) {
      size += chunk.length;
      if (size > MAX_RESPONSE_BYTES) break;
      chunks.push(chunk);
    }

    const status = response.statusCode ?? 0;
    if (status >= 200 && status < 300) {
      const { rejectedSpans, message } = decodeOtlpResponse(Buffer.concat(chunks));
      return {
        type: 'answered',
        refusedSpans: Math.min(rejectedSpans, spanCount),
        reason: message,
      };
    }
    const reason = `${this.#url.origin}${this.#url.pathname} answered HTTP ${status}`;
    if (!RETRYABLE.has(status)) return { type: 'answered', refusedSpans: spanCount, reason };
    return { type: 'retry', reason, afterMs: Number(response.headers['retry-after']) * 1000 || 0 };
  }
}
