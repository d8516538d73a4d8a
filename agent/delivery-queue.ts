import type { Span } from '../proto/span';
import { backoffMs } from '../service/backoff';
import type { Destination, EncodingDestination, Outcome, OutgoingBatch } from './destination';
import { PoisonDetector } from './poison-detector';
import type { SpanCounters } from './span-counters';
import type { Spool } from './spool/spool';
import type { SpoolFile } from './spool/spool-folder';

export interface DeliveryLimits {
  /** A batch that would take the memory of the queue past this is dropped, and counted. */
  readonly maxQueuedBytes: number;
  readonly maxInFlight: number;
  readonly firstRetryMs: number;
  readonly maxRetryMs: number;
  /** How long a batch may be in memory alone, where there is a spool. */
  readonly spoolAfterMs: number;
  /** How long `close` goes on trying. */
  readonly closeTimeoutMs: number;
}

/**
 * Holds batches until the destination has answered for them. After a failure it pauses, and then
 * tries one batch at a time. With a spool, a batch that has failed or is kept waiting goes to disk;
 * new batches are then sent first, and the spool with what capacity is left.
 */
export class DeliveryQueue {
  readonly #queued: OutgoingBatch[] = [];
  /** Sends and writes that are under way. */
  readonly #tasks = new Set<Promise<void>>();
  readonly #poisonDetector = new PoisonDetector();
  #bytes = 0;
  #inFlight = 0;
  #failures = 0;
  #pause: NodeJS.Timeout | undefined;
  #spillTimer: NodeJS.Timeout | undefined;
  #state: 'open' | 'closing' | 'aborted' = 'open';
  #onChange: (() => void) | undefined;

  /** @param spool needs an `EncodingDestination` */
  constructor(
    private readonly destination: Destination,
    private readonly counters: SpanCounters,
    private readonly limits: DeliveryLimits,
    private readonly spool?: Spool,
  ) {
    this.#advance();
  }

  push(spans: Span[], wireBytes: number): void {
    const batch = this.destination.pack(spans, wireBytes);
    if (this.#bytes + batch.sizeBytes > this.limits.maxQueuedBytes) {
      this.counters.dropped(
        'queue_full',
        batch.spanCount,
        "the destination is down or too slow, and the memory queue is full. A standalone agent's spool (--max-disk) holds more",
      );
      return;
    }
    this.#bytes += batch.sizeBytes;
    this.#queued.push(batch);
    if (this.#failures > 0) this.#spill();
    this.#advance();
  }

  /** Delivers what is in memory, or spools it. What is on disk stays there for the next start. */
  async close(): Promise<void> {
    this.#state = 'closing';
    this.#resume();
    const deadline = setTimeout(() => {
      this.#state = 'aborted';
      this.destination.abort();
      this.#spill();
      this.#onChange?.();
    }, this.limits.closeTimeoutMs);
    while (this.#tasks.size > 0 || (this.#queued.length > 0 && this.#state === 'closing')) {
      await new Promise<void>((resolve) => {
        this.#onChange = resolve;
      });
    }
    this.#state = 'aborted';
    for (const timer of [deadline, this.#pause, this.#spillTimer]) clearTimeout(timer);
    this.destination.abort();
    await this.spool?.close();
    const lost = this.#queued.splice(0).reduce((sum, batch) => sum + batch.spanCount, 0);
    this.counters.dropped('shutdown', lost, 'the collector did not take them in time');
  }

  #advance(): void {
    const most = this.#failures > 0 ? 1 : this.limits.maxInFlight;
    while (this.#inFlight < most && !this.#pause && this.#state !== 'aborted') {
      const batch = this.#queued.shift();
      // One slot stays free for new batches, or each would wait behind the backlog.
      const drains =
        this.#state === 'open' && this.spool?.hasWaiting && this.#inFlight < Math.max(1, most - 1);
      if (!batch && !drains) break;
      this.#inFlight++;
      this.#track(
        (batch ? this.#sendNew(batch) : this.#sendSpooled()).finally(() => this.#inFlight--),
      );
    }
    if (this.spool && this.#queued.length > 0 && this.#state !== 'aborted') {
      this.#spillTimer ??= setTimeout(() => this.#spill(), this.limits.spoolAfterMs);
    }
  }

  async #sendNew(batch: OutgoingBatch): Promise<void> {
    const { spool } = this;
    let held: Promise<SpoolFile | undefined> | undefined;
    const hold = (): void => {
      held = spool?.hold(batchOf(batch)).catch((error: Error) => this.counters.cannotSpool(error));
    };
    const slow = spool && setTimeout(hold, this.limits.spoolAfterMs);
    const outcome = await this.#poisonDetector.send(batch);
    clearTimeout(slow);
    const file = await held;
    const isSettled = this.#record(batch, outcome);
    if (isSettled || file) this.#bytes -= batch.sizeBytes;
    else if (this.#poisonDetector.has(batch)) this.#queued.push(batch);
    else this.#queued.unshift(batch);
    if (file && isSettled) await spool?.remove(file);
    else if (file) spool?.release(file);
    if (!isSettled) this.#spill();
  }

  async #sendSpooled(): Promise<void> {
    const spool = this.spool as Spool;
    const taken = await spool
      .take()
      .catch((error: Error) => this.#fail({ type: 'retry', reason: error.message }));
    if (!taken) return;
    const batch = (this.destination as EncodingDestination).fromBody(taken.body, taken.spanCount);
    const { file } = taken;
    if (this.#record(batch, await this.#poisonDetector.send(batch, file))) await spool.remove(file);
    else if (this.#poisonDetector.has(file)) await spool.postpone(file);
    else spool.release(file);
  }

  /** Moves what is queued to disk. What cannot be written stays in memory, and is tried later. */
  #spill(): void {
    clearTimeout(this.#spillTimer);
    this.#spillTimer = undefined;
    const { spool } = this;
    if (!spool || this.#queued.length === 0) return;
    const batches = this.#queued.splice(0);
    const writeAll = async (): Promise<void> => {
      for (; batches.length > 0; batches.shift()) {
        await spool.append(batchOf(batches[0]));
        this.#bytes -= batches[0].sizeBytes;
      }
    };
    this.#track(
      writeAll().catch((error: Error) => {
        this.counters.cannotSpool(error);
        for (const batch of batches) this.#queued.push(batch);
      }),
    );
  }

  /** Returns whether the destination has accepted or refused the batch for good. */
  #record({ spanCount }: OutgoingBatch, outcome: Outcome): boolean {
    if (outcome.type === 'retry') {
      this.#fail(outcome);
      return false;
    }
    this.#failures = 0;
    this.counters.delivered(spanCount - outcome.refusedSpans);
    this.counters.dropped('refused', outcome.refusedSpans, outcome.reason);
    return true;
  }

  #fail({ reason, afterMs = 0 }: Outcome & { type: 'retry' }): undefined {
    this.counters.retrying(reason);
    if (this.#pause || this.#state === 'aborted') return;
    const { firstRetryMs, maxRetryMs } = this.limits;
    const backoff = { firstMs: firstRetryMs, maxMs: maxRetryMs, jitter: true };
    const delayMs = backoffMs(backoff, ++this.#failures);
    const pauseMs = this.#state === 'open' ? Math.max(delayMs, afterMs) : firstRetryMs;
    this.#pause = setTimeout(() => this.#resume(), pauseMs);
  }

  #resume(): void {
    clearTimeout(this.#pause);
    this.#pause = undefined;
    this.#advance();
  }

  #track(task: Promise<void>): void {
    this.#tasks.add(task);
    void task.then(() => {
      this.#tasks.delete(task);
      this.#advance();
      this.#onChange?.();
    });
  }
}

function batchOf({ body, spanCount }: OutgoingBatch): { body: Buffer; spanCount: number } {
  return { body: body as Buffer, spanCount };
}
