import { setTimeout as sleep } from 'node:timers/promises';
import type { Span } from '../proto/span';
import type { Destination, Parcel } from './destination';
import type { Ledger } from './ledger';

export interface DeliveryLimits {
  /** A batch that would take the queue past this is dropped, and counted. */
  readonly maxQueuedBytes: number;
  readonly maxInFlight: number;
  readonly firstRetryMs: number;
  readonly maxRetryMs: number;
  /** How long `close` goes on trying. */
  readonly closeTimeoutMs: number;
}

/** A destination that asks for a longer pause gets this one. */
const MAX_RETRY_AFTER_MS = 60_000;

/** Holds batches until the destination has answered for them, and tries again with backoff. */
export class DeliveryQueue {
  readonly #queued: Parcel[] = [];
  readonly #senders = new Set<Promise<void>>();
  /** Cuts short the pauses that began before `close`, for one more try. */
  readonly #closing = new AbortController();
  #givenUp = false;
  #lostAtShutdown = 0;
  #bytes = 0;

  constructor(
    private readonly destination: Destination,
    private readonly ledger: Ledger,
    private readonly limits: DeliveryLimits,
  ) {}

  push(spans: Span[], wireBytes: number): void {
    const parcel = this.destination.pack(spans, wireBytes);
    if (this.#bytes + parcel.sizeBytes > this.limits.maxQueuedBytes) {
      this.ledger.dropped('queue_full', parcel.spanCount, 'the collector is away or too slow');
      return;
    }
    this.#bytes += parcel.sizeBytes;
    this.#queued.push(parcel);
    this.#startSenders();
  }

  async close(): Promise<void> {
    this.#closing.abort();
    const deadline = setTimeout(() => {
      this.#givenUp = true;
      const spans = this.#queued.splice(0).reduce((sum, parcel) => sum + parcel.spanCount, 0);
      this.#lostAtShutdown += spans;
      this.destination.abort();
    }, this.limits.closeTimeoutMs);
    while (this.#senders.size > 0) await Promise.all(this.#senders);
    clearTimeout(deadline);
    this.destination.abort();
    this.ledger.dropped(
      'shutdown',
      this.#lostAtShutdown,
      'the collector did not take them in time',
    );
  }

  #startSenders(): void {
    while (this.#senders.size < this.limits.maxInFlight) {
      const parcel = this.#queued.shift();
      if (!parcel) return;
      const sender = this.#deliver(parcel).then(() => {
        this.#bytes -= parcel.sizeBytes;
        this.#senders.delete(sender);
        this.#startSenders();
      });
      this.#senders.add(sender);
    }
  }

  async #deliver(parcel: Parcel): Promise<void> {
    const { firstRetryMs, maxRetryMs } = this.limits;
    for (let backoffMs = firstRetryMs; !this.#givenUp; backoffMs *= 2) {
      const outcome = await parcel.send();
      if (outcome.type === 'answered') {
        this.ledger.delivered(parcel.spanCount - outcome.refusedSpans);
        this.ledger.dropped('refused', outcome.refusedSpans, outcome.reason);
        return;
      }
      this.ledger.retrying(outcome.reason);
      // Jitter keeps many agents from coming back at the same moment.
      const jitteredMs = Math.min(backoffMs, maxRetryMs) * (0.5 + Math.random() / 2);
      await this.#pause(Math.max(jitteredMs, Math.min(outcome.afterMs ?? 0, MAX_RETRY_AFTER_MS)));
    }
    this.#lostAtShutdown += parcel.spanCount;
  }

  async #pause(milliseconds: number): Promise<void> {
    const { signal } = this.#closing;
    if (signal.aborted) await sleep(this.limits.firstRetryMs);
    else await sleep(milliseconds, undefined, { signal }).catch(() => {});
  }
}
