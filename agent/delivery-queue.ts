import type { Span } from '../proto/span';
import type { Destination, EncodingDestination, Outcome, Parcel } from './destination';
import type { Ledger } from './ledger';
import type { Spool } from './spool/spool';
import type { SpoolFile } from './spool/spool-folder';
import { Suspects } from './suspects';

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
  readonly #queued: Parcel[] = [];
  /** Sends and writes that are under way. */
  readonly #tasks = new Set<Promise<void>>();
  readonly #suspects = new Suspects();
  #bytes = 0;
  #inFlight = 0;
  #failures = 0;
  #pause: NodeJS.Timeout | undefined;
  #spillTimer: NodeJS.Timeout | undefined;
  #state: 'open' | 'closing' | 'given up' = 'open';
  #onChange: (() => void) | undefined;

  /** @param spool needs an `EncodingDestination` */
  constructor(
    private readonly destination: Destination,
    private readonly ledger: Ledger,
    private readonly limits: DeliveryLimits,
    private readonly spool?: Spool,
  ) {
    this.#advance();
  }

  push(spans: Span[], wireBytes: number): void {
    const parcel = this.destination.pack(spans, wireBytes);
    if (this.#bytes + parcel.sizeBytes > this.limits.maxQueuedBytes) {
      this.ledger.dropped('queue_full', parcel.spanCount, 'the collector is away or too slow');
      return;
    }
    this.#bytes += parcel.sizeBytes;
    this.#queued.push(parcel);
    if (this.#failures > 0) this.#spill();
    this.#advance();
  }

  /** Delivers what is in memory, or spools it. What is on disk stays there for the next start. */
  async close(): Promise<void> {
    this.#state = 'closing';
    this.#resume();
    const deadline = setTimeout(() => {
      this.#state = 'given up';
      this.destination.abort();
      this.#spill();
      this.#onChange?.();
    }, this.limits.closeTimeoutMs);
    while (this.#tasks.size > 0 || (this.#queued.length > 0 && this.#state === 'closing')) {
      await new Promise<void>((resolve) => {
        this.#onChange = resolve;
      });
    }
    this.#state = 'given up';
    for (const timer of [deadline, this.#pause, this.#spillTimer]) clearTimeout(timer);
    this.destination.abort();
    await this.spool?.close();
    const lost = this.#queued.splice(0).reduce((sum, parcel) => sum + parcel.spanCount, 0);
    this.ledger.dropped('shutdown', lost, 'the collector did not take them in time');
  }

  #advance(): void {
    const most = this.#failures > 0 ? 1 : this.limits.maxInFlight;
    while (this.#inFlight < most && !this.#pause && this.#state !== 'given up') {
      const parcel = this.#queued.shift();
      // One place stays free for new batches, or each would wait behind the backlog.
      const drains =
        this.#state === 'open' && this.spool?.hasWaiting && this.#inFlight < Math.max(1, most - 1);
      if (!parcel && !drains) break;
      this.#inFlight++;
      this.#track(
        (parcel ? this.#sendNew(parcel) : this.#sendSpooled()).finally(() => this.#inFlight--),
      );
    }
    if (this.spool && this.#queued.length > 0 && this.#state !== 'given up') {
      this.#spillTimer ??= setTimeout(() => this.#spill(), this.limits.spoolAfterMs);
    }
  }

  async #sendNew(parcel: Parcel): Promise<void> {
    const { spool } = this;
    let held: Promise<SpoolFile | undefined> | undefined;
    const hold = (): void => {
      held = spool?.hold(batchOf(parcel)).catch((error: Error) => this.ledger.cannotSpool(error));
    };
    const slow = spool && setTimeout(hold, this.limits.spoolAfterMs);
    const outcome = await this.#suspects.send(parcel);
    clearTimeout(slow);
    const file = await held;
    const isSettled = this.#record(parcel, outcome);
    if (isSettled || file) this.#bytes -= parcel.sizeBytes;
    else if (this.#suspects.has(parcel)) this.#queued.push(parcel);
    else this.#queued.unshift(parcel);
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
    const parcel = (this.destination as EncodingDestination).parcelOf(taken.body, taken.spanCount);
    const { file } = taken;
    if (this.#record(parcel, await this.#suspects.send(parcel, file))) await spool.remove(file);
    else if (this.#suspects.has(file)) await spool.postpone(file);
    else spool.release(file);
  }

  /** Moves what is queued to disk. What cannot be written stays in memory, and is tried later. */
  #spill(): void {
    clearTimeout(this.#spillTimer);
    this.#spillTimer = undefined;
    const { spool } = this;
    if (!spool || this.#queued.length === 0) return;
    const parcels = this.#queued.splice(0);
    const writeAll = async (): Promise<void> => {
      for (; parcels.length > 0; parcels.shift()) {
        await spool.append(batchOf(parcels[0]));
        this.#bytes -= parcels[0].sizeBytes;
      }
    };
    this.#track(
      writeAll().catch((error: Error) => {
        this.ledger.cannotSpool(error);
        for (const parcel of parcels) this.#queued.push(parcel);
      }),
    );
  }

  /** Returns whether the destination has decided for good. */
  #record({ spanCount }: Parcel, outcome: Outcome): boolean {
    if (outcome.type === 'retry') {
      this.#fail(outcome);
      return false;
    }
    this.#failures = 0;
    this.ledger.delivered(spanCount - outcome.refusedSpans);
    this.ledger.dropped('refused', outcome.refusedSpans, outcome.reason);
    return true;
  }

  #fail({ reason, afterMs = 0 }: Outcome & { type: 'retry' }): undefined {
    this.ledger.retrying(reason);
    if (this.#pause || this.#state === 'given up') return;
    const { firstRetryMs, maxRetryMs } = this.limits;
    // Jitter keeps many agents from coming back at the same moment.
    const backoffMs =
      Math.min(firstRetryMs * 2 ** this.#failures++, maxRetryMs) * (0.5 + Math.random() / 2);
    const pauseMs = this.#state === 'open' ? Math.max(backoffMs, afterMs) : firstRetryMs;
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

function batchOf({ body, spanCount }: Parcel): { body: Buffer; spanCount: number } {
  return { body: body as Buffer, spanCount };
}
