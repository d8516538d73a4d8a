import * as http from 'node:http';
import * as https from 'node:https';

const TIMEOUT_MS = 10_000;
const MAX_RESPONSE_BYTES = 64 * 1024;

export interface Answer {
  readonly status: number;
  readonly body: Buffer;
  readonly retryAfterMs: number;
}

/** One OTLP HTTP endpoint: Spanline's collector, or another back end. */
export class OtlpEndpoint {
  /** The URL without its credentials and query, for messages. */
  readonly name: string;
  readonly #url: URL;
  readonly #transport: typeof http | typeof https;
  readonly #agent: http.Agent;

  constructor(baseUrl: URL) {
    this.#url = new URL(baseUrl);
    this.#url.pathname = `${baseUrl.pathname.replace(/(\/v1\/traces)?\/*$/, '')}/v1/traces`;
    this.name = this.#url.origin + this.#url.pathname;
    this.#transport = baseUrl.protocol === 'https:' ? https : http;
    this.#agent = new this.#transport.Agent({ keepAlive: true });
  }

  /** Rejects if there is no answer. */
  async post(body: Buffer): Promise<Answer> {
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
    const after = response.headers['retry-after'] ?? '';
    const retryAfterMs =
      (/^\d+$/.test(after) ? Number(after) * 1000 : Date.parse(after) - Date.now()) || 0;
    return { status: response.statusCode ?? 0, body: Buffer.concat(chunks), retryAfterMs };
  }

  abort(): void {
    this.#agent.destroy();
  }
}
