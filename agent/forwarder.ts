import type { Span } from '../proto/span';
import type { ServiceContext } from '../service/context';
import type { Closable } from '../service/shutdown';
import { type DeliveryLimits, DeliveryQueue } from './delivery-queue';
import type { Destination } from './destination';
import { SpanCounters } from './span-counters';
import { Spool } from './spool/spool';
import type { SpoolFile, SpoolFolder } from './spool/spool-folder';

const MIB = 1024 * 1024;
const BATCH_LIMITS: BatchLimits = { maxSpans: 1024, maxWireBytes: MIB, maxWaitMs: 100 };
export const DELIVERY_LIMITS: DeliveryLimits = {
  maxQueuedBytes: 64 * MIB,
  maxInFlight: 4,
  firstRetryMs: 100,
  maxRetryMs: 5000,
  spoolAfterMs: 500,
  closeTimeoutMs: 5000,
};

export interface SpoolOptions {
  readonly folder: SpoolFolder;
  readonly recovered: SpoolFile[];
  readonly maxBytes: number;
}

/** Spans → batch → queue → destination: the agent after its sockets, and a collector's `--forward`. */
export class Forwarder implements Closable {
  readonly counters: SpanCounters;
  readonly #queue: DeliveryQueue;
  readonly #batcher: Batcher;

  constructor(
    context: ServiceContext,
    stage: 'agent' | 'forward',
    destination: Destination,
    spooling?: SpoolOptions,
  ) {
    this.counters = new SpanCounters(context, stage);
    const spool =
      spooling && new Spool(spooling.folder, spooling.recovered, spooling.maxBytes, this.counters);
    this.#queue = new DeliveryQueue(destination, this.counters, DELIVERY_LIMITS, spool);
    this.#batcher = new Batcher(BATCH_LIMITS, (spans, wireBytes) =>
      this.#queue.push(spans, wireBytes),
    );
  }

  add(spans: readonly Span[], wireBytes: number): void {
    this.counters.received(spans.length);
    // A request may be larger than the destination takes.
    const parts = Math.max(
      Math.ceil(spans.length / BATCH_LIMITS.maxSpans),
      Math.ceil(wireBytes / BATCH_LIMITS.maxWireBytes),
    );
    const size = Math.ceil(spans.length / parts);
    for (let start = 0; start < spans.length; start += size) {
      this.#batcher.add(spans.slice(start, start + size), wireBytes / parts);
    }
  }

  close(): Promise<void> {
    this.#batcher.flush();
    return this.#queue.close();
  }
}

export interface BatchLimits {
  readonly maxSpans: number;
  readonly maxWireBytes: number;
  /** How long the first span of a batch waits for more. */
  readonly maxWaitMs: number;
}

/** Gathers the spans of many datagrams into a batch, and passes it on when it is full or old. */
export class Batcher {
  #spans: Span[] = [];
  #wireBytes = 0;
  #timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly limits: BatchLimits,
    private readonly onBatch: (spans: Span[], wireBytes: number) => void,
  ) {}

  add(spans: readonly Span[], wireBytes: number): void {
    if (spans.length === 0) return;
    for (const span of spans) this.#spans.push(span);
    this.#wireBytes += wireBytes;
    if (this.#spans.length >= this.limits.maxSpans || this.#wireBytes >= this.limits.maxWireBytes) {
      this.flush();
    } else {
      this.#timer ??= setTimeout(() => this.flush(), this.limits.maxWaitMs);
    }
  }

  flush(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    if (this.#spans.length === 0) return;
    const spans = this.#spans;
    const wireBytes = this.#wireBytes;
    this.#spans = [];
    this.#wireBytes = 0;
    this.onBatch(spans, wireBytes);
  }
}
