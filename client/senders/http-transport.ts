import type * as http from 'node:http';
import { parseRetryAfterMs } from '../../proto/retry-after';
import { timerDelayMs } from '../delays';
import { asOwnTraffic } from '../own-traffic';
import { type Credentials, definedTlsOptions, headersOf, httpModuleFor } from './connection';
import { SendError } from './sender';

export interface HttpTransportOptions extends Credentials {
  /** For a whole request and its response. By default 5,000. */
  readonly timeoutMs?: number;
  readonly compression?: 'gzip' | 'none';
}

export interface HttpResponse {
  readonly status: number;
  readonly retryAfterMs: number;
  readonly body: Buffer;
}

const MAX_RESPONSE_BYTES = 64 * 1024;

export function endpointUrl(endpoint: string, example: string): URL {
  const url = URL.canParse(endpoint) ? new URL(endpoint) : undefined;
  if (url?.protocol === 'http:' || url?.protocol === 'https:') return url;
  throw new TypeError(`The collector's endpoint must be a URL such as ${example}`);
}

/** Posts to one URL over one connection that is kept open. It does not keep the process alive. */
export class HttpTransport {
  /** The URL without its credentials and query, for messages. */
  readonly target: string;
  readonly #headers: Record<string, string>;
  #agent: http.Agent | undefined;

  constructor(
    private readonly url: URL,
    contentType: string,
    private readonly options: HttpTransportOptions,
  ) {
    const { compression = 'none' } = options;
    if (compression !== 'gzip' && compression !== 'none') {
      throw new TypeError(`compression must be gzip or none, not ${JSON.stringify(compression)}`);
    }
    this.target = url.origin + url.pathname;
    this.#headers = { ...headersOf(options), 'content-type': contentType };
    if (compression === 'gzip') this.#headers['content-encoding'] = 'gzip';
  }

  /** Rejects with a `SendError` if there is no answer. */
  async post(message: Buffer): Promise<HttpResponse> {
    const body = this.options.compression === 'gzip' ? await gzip(message) : message;
    try {
      return await this.#exchange(body, true);
    } catch (error) {
      const { message: reason, code } = error as NodeJS.ErrnoException;
      throw new SendError(`cannot reach ${this.target}: ${reason || code}`, 'temporary');
    }
  }

  close(): void {
    this.#agent?.destroy();
    this.#agent = undefined;
  }

  #exchange(body: Buffer, mayRepeat: boolean): Promise<HttpResponse> {
    const timeoutMs = timerDelayMs(this.options.timeoutMs || 5000);
    let deadline: NodeJS.Timeout | undefined;
    return new Promise<HttpResponse>((resolve, reject) => {
      const request = asOwnTraffic(() => this.#start());
      deadline = setTimeout(
        () => request.destroy(new Error(`no response in ${timeoutMs} ms`)),
        timeoutMs,
      ).unref();
      request.on('socket', (socket) => socket.unref());
      request.on('response', (response) => read(response).then(resolve, reject));
      request.on('error', (error: NodeJS.ErrnoException) => {
        // The server closed the idle connection just as it was taken up again.
        const wasStale =
          request.reusedSocket && (error.code === 'ECONNRESET' || error.code === 'EPIPE');
        if (wasStale && mayRepeat && this.#agent) resolve(this.#exchange(body, false));
        else reject(error);
      });
      request.end(body);
    }).finally(() => clearTimeout(deadline));
  }

  #start(): http.ClientRequest {
    const transport = httpModuleFor(this.url);
    this.#agent ??= new transport.Agent({
      ...definedTlsOptions(this.options.tls),
      keepAlive: true,
    });
    return transport.request(this.url, {
      method: 'POST',
      agent: this.#agent,
      headers: this.#headers,
    });
  }
}

async function read(response: http.IncomingMessage): Promise<HttpResponse> {
  const chunks: Buffer[] = [];
  let bytes = 0;
  for await (const chunk of response) {
    bytes += chunk.length;
    if (bytes > MAX_RESPONSE_BYTES) break;
    chunks.push(chunk);
  }
  const retryAfterMs = parseRetryAfterMs(response.headers['retry-after'], Date.now());
  return { status: response.statusCode ?? 0, retryAfterMs, body: Buffer.concat(chunks) };
}

function gzip(message: Buffer): Promise<Buffer> {
  const zlib: typeof import('node:zlib') = require('node:zlib');
  return new Promise((resolve, reject) => {
    zlib.gzip(message, { level: 1 }, (error, packed) => (error ? reject(error) : resolve(packed)));
  });
}
