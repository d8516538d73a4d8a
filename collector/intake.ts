import type { DecodedBatch } from '../proto/decoded-batch';
import type { Limits } from '../proto/truncator';
import { ClientLosses } from '../service/client-losses';
import type { ServiceContext } from '../service/context';
import type { Sender } from '../service/failures/latest-failures';
import type { RejectionCause } from '../service/failures/rejections';
import { RateLimitedLog } from '../service/log';
import type { Telemetry } from '../service/telemetry';
import type { IntakeMetrics } from './intake-metrics';
import {
  checkRepeatedBytes,
  type MemoryLimiter,
  type Reservation,
} from './processors/memory-limiter';
import {
  type Batch,
  type Processor,
  type ProcessorContext,
  type Transport,
  Unavailable,
} from './processors/processor';
import type { SpanSink } from './span-sink';

export interface IntakeParts {
  readonly processors: readonly Processor[];
  readonly sink: SpanSink;
  readonly memoryLimiter: MemoryLimiter;
  limits(): Limits;
}

type Request = Pick<DecodedBatch, 'spans' | 'rejectedSpans' | 'rejectionReason'> &
  Partial<Pick<DecodedBatch, 'clientReport'>> & { readonly digest?: string };

const REFUSALS = {
  invalid: 'Spans rejected: they are invalid, and a retry will not help',
  overload:
    'Spans rejected: the store is too slow. Senders may retry; --tail-sample-rate stores fewer',
  store_failed: 'Spans rejected: the write to the store failed. Senders may retry',
  queue_failed: 'Spans rejected: the write to --queue failed. Senders may retry',
  peer_failed: 'Spans rejected: a collector in --tail-peers failed. Senders may retry',
  processor_failed: 'Spans rejected: a processor threw an error, which is a bug',
} as const;

/**
 * The one way into the store. Every receiver gives its spans to `accept`, which runs the processors
 * in order, writes what is left to the sink, and accounts for every span.
 */
export class Intake {
  readonly #log: RateLimitedLog;
  readonly #metrics: IntakeMetrics;
  readonly #clientLosses: ClientLosses;

  constructor(
    private readonly context: Telemetry & Pick<ServiceContext, 'onRejection'>,
    private readonly parts: IntakeParts,
  ) {
    this.#log = new RateLimitedLog(context.log);
    this.#metrics = parts.sink.metrics;
    this.#clientLosses = new ClientLosses(context, 'collector');
  }

  get maxBodyBytes(): number {
    return this.parts.limits().maxBodyBytes;
  }

  get isHealthy(): boolean {
    return this.parts.sink.isHealthy;
  }

  /**
   * Resolves once the spans are committed, or buffered by tail sampling here or at a peer.
   * Otherwise it rejects with `Unavailable`, or with `TooLargeError` before it has counted them.
   */
  async accept(
    transport: Transport,
    request: Request,
    wireBytes: number,
    sender?: Sender,
  ): Promise<void> {
    const { spans, rejectedSpans, rejectionReason, clientReport, digest } = request;
    const { processors, sink, memoryLimiter } = this.parts;
    checkRepeatedBytes(spans, 2 * memoryLimiter.maxArrivingBytes);
    if (clientReport) this.#clientLosses.record(clientReport, sender);
    this.#metrics.countReceived(transport, spans.length + rejectedSpans);
    if (rejectedSpans > 0)
      this.#refuse('invalid', rejectedSpans, transport, rejectionReason, sender);

    const run = new BatchRun(this.#metrics, spans.length);
    let cause: keyof typeof REFUSALS = 'processor_failed';
    try {
      let batch: Batch = { spans, transport, wireBytes, digest };
      for (const processor of processors) {
        const result = processor(batch, run);
        // Not awaited unless it must be, so that no other batch comes between two steps.
        batch = result instanceof Promise ? await result : result;
        run.countDropped(batch);
      }
      cause = sink.failureCause;
      await sink.write(batch.spans, batch.spans === spans ? wireBytes : undefined);
    } catch (error) {
      const { message } = error as Error;
      const known = error instanceof Unavailable ? error : undefined;
      if (known) cause = known.kind ?? sink.failureCause;
      this.#refuse(cause, run.abandon(), transport, message, sender);
      await run.finish(false);
      const kind = cause === 'processor_failed' ? cause : undefined;
      throw known ?? new Unavailable(`The spans could not be stored: ${message}`, kind);
    }
    await run.finish(true);
  }

  /** For a receiver to call before it reads a body. */
  reserve(transport: Transport, sender?: Sender): Reservation {
    return this.parts.memoryLimiter.reserve(transport, () => this.#rejectUnread(transport, sender));
  }

  /** For a receiver to call before it decodes a body, which takes many times the body's memory. */
  checkRoom(transport: Transport, wireBytes: number, sender?: Sender): void {
    if (!this.parts.memoryLimiter.mayDecode(transport, wireBytes))
      this.#rejectUnread(transport, sender);
  }

  /** Records a request that was refused before its spans could be counted. */
  reject(transport: Transport, cause: RejectionCause, reason: string, sender?: Sender): void {
    this.context.onRejection({ protocol: transport, cause, reason, sender });
  }

  /** As `reject`, for a request whose body a receiver could not read or decode. */
  rejectBody(transport: Transport, cause: RejectionCause, reason: string, sender: Sender): void {
    this.#metrics.malformed.inc({ transport });
    this.reject(transport, cause, reason, sender);
  }

  #rejectUnread(transport: Transport, sender?: Sender): never {
    this.#metrics.overloaded.inc({ transport });
    const reason = `Too many spans wait for the store, or arriving requests take over ${this.parts.memoryLimiter.maxArrivingBytes} bytes.`;
    this.reject(transport, 'overload', reason, sender);
    throw new Unavailable('The collector has reached its memory limit. Send the batch again.');
  }

  #refuse(
    cause: keyof typeof REFUSALS,
    spans: number,
    transport: Transport,
    reason: string,
    sender?: Sender,
  ): void {
    this.#metrics.refused.inc({ cause, transport }, spans);
    const kept = this.context.failures.record(
      { stage: 'collector', protocol: transport, cause },
      reason,
      sender,
    );
    this.#log.warn(REFUSALS[cause], { cause, spans, transport, reason: kept.reason });
  }
}

/** Keeps count of one batch's spans while the processors take some of them out. */
class BatchRun implements ProcessorContext {
  readonly #callbacks: Parameters<ProcessorContext['onDone']>[0][] = [];
  #buffered = 0;

  /** @param waiting the spans that this collector is still responsible for, buffered ones included */
  constructor(
    private readonly metrics: IntakeMetrics,
    private waiting: number,
  ) {
    metrics.waiting.inc(waiting);
  }

  readonly divert: ProcessorContext['divert'] = (spanCount, to) => {
    if (to === 'buffered') this.#buffered += spanCount;
    else this.metrics.peers()[to].inc(this.#release(spanCount));
  };

  readonly onDone: ProcessorContext['onDone'] = (callback) => void this.#callbacks.push(callback);

  /** Counts the spans that the last processor left out without diverting them. */
  countDropped({ spans }: Batch): void {
    const dropped = this.waiting - this.#buffered - spans.length;
    if (dropped > 0) this.metrics.sampledOut().inc(this.#release(dropped));
  }

  /** Returns how many spans are refused. */
  abandon(): number {
    return this.#release(this.waiting);
  }

  async finish(isCommitted: boolean): Promise<void> {
    // Emptied, since V8 puts the two function fields in the old generation. Through them the
    // callbacks would keep the spans alive until a full collection, which costs 40 MB under load.
    for (const callback of this.#callbacks.splice(0).reverse()) {
      const result = callback(isCommitted);
      if (result) await result;
    }
  }

  #release(spanCount: number): number {
    this.waiting -= spanCount;
    this.metrics.waiting.dec(spanCount);
    return spanCount;
  }
}
