import * as http from 'node:http';
import * as https from 'node:https';
import { type DeliveryLimits, DeliveryQueue } from '../../agent/delivery-queue';
import type { Destination, Outcome } from '../../agent/destination';
import { Ledger } from '../../agent/ledger';
import { toOtlpJson } from '../../proto/otlp/json-encoder';
import type { EndedCall } from '../../query-ui/mcp/tool-calls';
import type { Closable, ServiceContext } from '../../service/context';
import { requestWhole } from '../../service/http-request';
import { spanOf } from './call-span';

const LIMITS: DeliveryLimits = {
  maxQueuedBytes: 4 * 1024 * 1024,
  maxInFlight: 4,
  firstRetryMs: 100,
  maxRetryMs: 5000,
  spoolAfterMs: 0, // there is no spool
  closeTimeoutMs: 2000,
};
const TIMEOUT_MS = 10_000;
const MAX_ANSWER_BYTES = 64 * 1024;
const RETRYABLE = [408, 429, 502, 503, 504];

export interface SpanTarget {
  /** Of OTLP over HTTP, with its path. */
  readonly url: URL;
  /** Asked for each request, as certificates reload. */
  options(): https.RequestOptions;
}

/** Sends a span for each tool call. No call waits for it. */
export class CallTracer implements Closable {
  readonly #ledger: Ledger;
  readonly #queue: DeliveryQueue;

  constructor(context: ServiceContext, target: SpanTarget) {
    this.#ledger = new Ledger(context, 'mcp');
    this.#queue = new DeliveryQueue(destinationAt(target), this.#ledger, LIMITS);
  }

  record(call: EndedCall): void {
    this.#ledger.received(1);
    this.#queue.push([spanOf(call)], 0);
  }

  close(): Promise<void> {
    return this.#queue.close();
  }
}

function destinationAt({ url, options }: SpanTarget): Destination {
  const agent = new (url.protocol === 'https:' ? https : http).Agent({ keepAlive: true });
  const send = async (body: string, spanCount: number): Promise<Outcome> => {
    const { headers, ...tls } = options();
    try {
      const { status } = await requestWhole(url, {
        ...tls,
        method: 'POST',
        headers: { ...headers, 'content-type': 'application/json' },
        body,
        agent,
        signal: AbortSignal.timeout(TIMEOUT_MS),
        maxBytes: MAX_ANSWER_BYTES,
      });
      const reason = `${url.origin} answered HTTP ${status}`;
      if (RETRYABLE.includes(status)) return { type: 'retry', reason };
      return { type: 'answered', refusedSpans: status < 300 ? 0 : spanCount, reason };
    } catch (error) {
      const { message, code } = error as NodeJS.ErrnoException;
      return { type: 'retry', reason: `${url.origin}: ${message || code}` };
    }
  };
  return {
    pack(spans) {
      const body = JSON.stringify(toOtlpJson(spans));
      return {
        spanCount: spans.length,
        sizeBytes: body.length,
        send: () => send(body, spans.length),
      };
    },
    abort: () => agent.destroy(),
  };
}
