import { type DeliveryLimits, DeliveryQueue } from '../../agent/delivery-queue';
import { Ledger } from '../../agent/ledger';
import { OtlpDestination } from '../../agent/otlp-destination';
import type { EndedCall } from '../../query-ui/mcp/tool-calls';
import type { Closable, ServiceContext } from '../../service/context';
import type { Credentials } from '../../service/discovery/member';
import { Members } from '../../service/discovery/members';
import { spanOf } from './call-span';

const LIMITS: DeliveryLimits = {
  maxQueuedBytes: 4 * 1024 * 1024,
  maxInFlight: 4,
  firstRetryMs: 100,
  maxRetryMs: 5000,
  spoolAfterMs: 0, // there is no spool
  closeTimeoutMs: 2000,
};

export interface SpanTarget {
  /** Of an OTLP HTTP endpoint. */
  readonly url: URL;
  /** Asked for each request, as certificates reload. */
  credentials(): Credentials;
}

/** Sends a span for each tool call. No call waits for it. */
export class CallTracer implements Closable {
  readonly #ledger: Ledger;
  readonly #queue: DeliveryQueue;

  constructor(context: ServiceContext, target: SpanTarget) {
    this.#ledger = new Ledger(context, 'mcp');
    const members = new Members(target.credentials);
    members.update([{ url: target.url, rank: 0 }]);
    this.#queue = new DeliveryQueue(new OtlpDestination(members), this.#ledger, LIMITS);
  }

  record(call: EndedCall): void {
    this.#ledger.received(1);
    this.#queue.push([spanOf(call)], 0);
  }

  close(): Promise<void> {
    return this.#queue.close();
  }
}
