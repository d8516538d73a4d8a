import type { PartialSuccess } from '../../proto/otlp/protobuf-response';
import { backoffMs } from '../delays';
import { SendError } from '../senders/sender';
import type { Batch } from './batch-builder';

const MAX_TRIES = 4;
const BACKOFF = { firstMs: 250, factor: 4, maxMs: 30_000, jitter: 0.5 };
/** How much is sent between pauses. Linux's default receive buffer holds three full datagrams. */
const BURST_BYTES = 3 * 65_000;

export interface Delivery {
  readonly paceMs: number;
  send(batch: Batch): Promise<PartialSuccess | undefined>;
  /** Splits a batch that was rejected as too large. */
  split(batch: Batch): Batch[];
  sent(spans: number, batch: Batch): void;
  failed(spans: number, error: Error): void;
  /** The receiver took every span, and had something to say. */
  warned(message: string): void;
}

/** A flush that waits for the batches that were in the queue when it began. */
interface Waiter {
  last: Batch;
  error: Error | undefined;
  resolve(error: Error | undefined): void;
}

/**
 * Sends batches in order, one at a time. A temporary failure is retried after a pause that does not
 * keep the process alive. While someone waits for a flush there are no such pauses: the first
 * temporary failure fails every batch that they wait for, so a dead collector costs one timeout.
 */
export class SendQueue {
  readonly #batches: Batch[] = [];
  #waiters: Waiter[] = [];
  #sending = false;
  #wake: (() => void) | undefined;
  bytes = 0;
  spans = 0;

  constructor(
    private readonly delivery: Delivery,
    private readonly maxBytes: number,
  ) {}

  /** The first may be on its way. */
  get batches(): readonly Batch[] {
    return this.#batches;
  }

  /** Returns false, and keeps nothing, when the queue is full. */
  offer(batch: Batch): boolean {
    if (this.bytes > 0 && this.bytes + batch.bytes.length > this.maxBytes) return false;
    this.#batches.push(batch);
    this.#count(batch, 1);
    if (!this.#sending) void this.#sendAll();
    return true;
  }

  /** Resolves when all that is queued now has been sent or given up, with the first failure. */
  drained(): Promise<Error | undefined> {
    const last = this.#batches.at(-1);
    if (!last) return Promise.resolve(undefined);
    this.#wake?.();
    return new Promise((resolve) => this.#waiters.push({ last, error: undefined, resolve }));
  }

  /** Gives up on all that is queued. */
  abandon(error: Error): void {
    while (this.#batches.length > 0) this.#fail(error);
    this.#wake?.();
  }

  async #sendAll(): Promise<void> {
    this.#sending = true;
    await undefined; // the span that filled the batch does not pay for sending it
    for (let burstBytes = 0; this.#batches.length > 0; ) {
      burstBytes += this.#batches[0].bytes.length;
      await this.#sendFirst();
      // Pacing stops when the queue is half full: a possible loss is better than a certain drop.
      const paced = this.delivery.paceMs > 0 && this.bytes < this.maxBytes / 2;
      const next = this.#batches.at(0);
      if (paced && next && burstBytes + next.bytes.length > BURST_BYTES) {
        burstBytes = 0;
        await new Promise((resolve) => setTimeout(resolve, this.delivery.paceMs));
      }
    }
    this.#sending = false;
  }

  async #sendFirst(): Promise<void> {
    const batch = this.#batches[0];
    for (let tries = 1; batch && batch === this.#batches[0]; tries++) {
      const outcome = await this.delivery.send(batch).catch((error: Error) => error);
      if (batch !== this.#batches[0]) return; // abandoned meanwhile
      if (!(outcome instanceof Error)) return this.#succeed(outcome);
      const { kind, retryAfterMs } = outcome instanceof SendError ? outcome : PERMANENT;
      if (kind === 'too-large') return this.#replaceFirst(this.delivery.split(batch), outcome);
      if (kind === 'temporary' && this.#waiters.length > 0) {
        while (this.#waiters.length > 0) this.#fail(outcome);
      } else if (kind === 'permanent' || tries === MAX_TRIES) {
        this.#fail(outcome);
      } else {
        const delayMs = Math.max(backoffMs(BACKOFF, tries), retryAfterMs);
        await this.#pause(Math.min(delayMs, BACKOFF.maxMs));
      }
    }
  }

  #pause(milliseconds: number): Promise<void> {
    return new Promise((resolve) => {
      const timer = setTimeout(() => this.#wake?.(), milliseconds).unref();
      this.#wake = () => {
        clearTimeout(timer);
        this.#wake = undefined;
        resolve();
      };
    });
  }

  #succeed(rejection: PartialSuccess | undefined): void {
    const batch = this.#batches[0];
    const spans = batch.ends.length;
    const rejected = Math.min(spans, rejection?.rejectedSpans ?? 0);
    const error =
      rejected > 0 ? new Error(rejection?.message || 'the receiver rejected them') : undefined;
    this.#settleFirst(error);
    this.delivery.sent(spans - rejected, batch);
    if (error) this.delivery.failed(rejected, error);
    else if (rejection?.message) this.delivery.warned(rejection.message);
  }

  #fail(error: Error): void {
    const spans = this.#batches[0].ends.length;
    this.#settleFirst(error);
    this.delivery.failed(spans, error);
  }

  #replaceFirst(parts: Batch[], error: Error): void {
    const original = this.#batches[0];
    this.#batches.splice(1, 0, ...parts);
    for (const part of parts) this.#count(part, 1);
    for (const waiter of this.#waiters) {
      if (waiter.last === original) waiter.last = parts.at(-1) ?? original;
    }
    this.#settleFirst(parts.length === 0 ? error : undefined);
  }

  #settleFirst(error: Error | undefined): void {
    const batch = this.#batches.shift() as Batch;
    this.#count(batch, -1);
    for (const waiter of this.#waiters) {
      waiter.error ??= error;
      if (waiter.last === batch) waiter.resolve(waiter.error);
    }
    this.#waiters = this.#waiters.filter((waiter) => waiter.last !== batch);
  }

  #count(batch: Batch, sign: 1 | -1): void {
    this.bytes += sign * batch.bytes.length;
    this.spans += sign * batch.ends.length;
  }
}

const PERMANENT = { kind: 'permanent', retryAfterMs: 0 } as const;
