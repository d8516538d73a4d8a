import type { HttpTransport, HttpTransportOptions } from './http-transport';
import { type Encoding, type Rejection, SendError } from './sender';

export interface BaseHttpSenderOptions extends HttpTransportOptions {
  readonly endpoint?: string;
  /** By default as many spans as fit into a megabyte. */
  readonly maxSpanBatchSize?: number;
}

/** What nginx takes unless it is told otherwise. */
const MAX_MESSAGE_BYTES = 1_000_000;
const MIN_MESSAGE_BYTES = 8192;
/** After any other status, sending the same again would not help. */
const RETRYABLE = [408, 429, 502, 503, 504];

/**
 * What the two senders over HTTP share: what a status means for the batch. Its `Sender` members are
 * for the remote reporter alone.
 */
export abstract class BaseHttpSender {
  /** @internal */ readonly encoding: Encoding;
  /** @internal */ readonly paceMs = 0;
  /** @internal */ readonly maxSpansPerMessage: number;
  /** @internal */ maxMessageBytes = MAX_MESSAGE_BYTES;
  readonly #transport: HttpTransport;

  /** @internal */
  constructor(encoding: Encoding, transport: HttpTransport, maxSpanBatchSize: number | undefined) {
    this.encoding = encoding;
    this.#transport = transport;
    this.maxSpansPerMessage = maxSpanBatchSize || Number.POSITIVE_INFINITY;
  }

  /** @internal */
  async send(message: Buffer): Promise<Rejection | undefined> {
    const { status, retryAfterMs, body } = await this.#transport.post(message);
    if (status >= 200 && status < 300) return this.rejectionIn(body);
    const reason = body
      .toString('latin1', 0, 200)
      .replace(/[^ -~]+/g, ' ')
      .trim();
    const problem = `${this.#transport.target} answered HTTP ${status}${reason && `: ${reason}`}`;
    if (status === 413 && message.length > 2 * MIN_MESSAGE_BYTES) {
      this.maxMessageBytes = Math.min(this.maxMessageBytes, Math.floor(message.length / 2));
      throw new SendError(problem, 'too-large');
    }
    throw new SendError(
      problem,
      RETRYABLE.includes(status) ? 'temporary' : 'permanent',
      retryAfterMs,
    );
  }

  close(): void {
    this.#transport.close();
  }

  /** @internal */
  protected abstract rejectionIn(responseBody: Buffer): Rejection | undefined;
}
