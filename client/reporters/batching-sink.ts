import type { FlatProcess } from '../../proto/flat-span';
import type { Diagnostics } from '../diagnostics/logger';
import type { Metrics } from '../diagnostics/metrics';
import type { Sender } from '../senders/sender';
import type { SpanRecord } from '../span/record';
import { type Batch, BatchBuilder } from './batch-builder';
import type { SpanSink } from './reporter';
import { SendQueue } from './send-queue';

/** Encodes spans into batches and queues them for the sender. It never blocks, and counts drops. */
export class BatchingSink implements SpanSink {
  readonly #builder: BatchBuilder;
  readonly #queue: SendQueue;
  /** Sent with each batch, so that the server can count the spans that never reached it. */
  readonly #statistics = {
    sequenceNumber: 1,
    dropped: { queue_full: 0, too_large: 0, send_failed: 0 },
  };
  #process: FlatProcess = { serviceName: '', tags: [] };
  /** Collects the parts while a batch is being split. */
  #parts: Batch[] | undefined;

  constructor(
    private readonly sender: Sender,
    maxQueueBytes: number,
    private readonly diagnostics: Diagnostics,
    private readonly metrics: Metrics,
  ) {
    this.#builder = new BatchBuilder(sender, (batch) => this.#enqueue(batch));
    this.#queue = new SendQueue(
      {
        paceMs: sender.paceMs,
        send: async (batch) => sender.send(this.#messageOf(batch)),
        split: (batch) => this.#split(batch),
        sent: (spans, batch) => {
          this.#statistics.sequenceNumber++;
          this.#builder.recycle(batch);
          this.#record('reporterSuccess', spans);
        },
        warned: (message) =>
          diagnostics.error('The receiver took the spans, with a warning', message),
        failed: (spans, error) => {
          diagnostics.error('Failed to send spans', `${spans} lost: ${error.message}`);
          this.#statistics.dropped.send_failed += spans;
          this.#record('reporterFailure', spans);
        },
      },
      maxQueueBytes,
    );
  }

  get isEmpty(): boolean {
    return this.#builder.spanCount + this.#queue.spans === 0;
  }

  setProcess(process: FlatProcess): void {
    this.#process = process;
    this.#builder.setProcess(process);
  }

  add(span: SpanRecord): void {
    try {
      this.#builder.add(span);
    } catch (error) {
      this.#drop('too_large', 1, 'Dropped a span that cannot be encoded', error);
    }
  }

  closeBatch(): void {
    this.#builder.closeBatch();
  }

  drained(): Promise<Error | undefined> {
    this.#builder.closeBatch();
    return this.#queue.drained();
  }

  unsentMessages(): Buffer[] {
    this.#builder.closeBatch();
    // Copied, since an encoding writes every message into the same buffer.
    return this.#queue.batches.map((batch) => Buffer.from(this.#messageOf(batch)));
  }

  abandon(reason: Error): void {
    this.#queue.abandon(reason);
    this.sender.close();
  }

  close(): void {
    this.sender.close();
  }

  #messageOf({ ends, bytes }: Batch): Buffer {
    return this.sender.encoding.message(this.#process, ends.length, bytes, this.#statistics);
  }

  #enqueue(batch: Batch): void {
    if (this.#parts) this.#parts.push(batch);
    else if (this.#queue.offer(batch)) this.metrics.reporterQueueLength.update(this.#queue.spans);
    else
      this.#drop(
        'queue_full',
        batch.ends.length,
        'Dropped spans because the queue is full. Sample less, or raise reporter.maxQueueBytes',
      );
  }

  /** Re-packs a batch that was too large into smaller ones, for the queue to put in its place. */
  #split(batch: Batch): Batch[] {
    this.#builder.closeBatch();
    const parts: Batch[] = [];
    this.#parts = parts;
    this.#builder.split(batch, (error) =>
      this.#drop('too_large', 1, 'Dropped a span that is too large', error),
    );
    this.#builder.closeBatch();
    this.#parts = undefined;
    return parts;
  }

  #drop(kind: 'queue_full' | 'too_large', spans: number, message: string, cause?: unknown): void {
    this.#statistics.dropped[kind] += spans;
    this.diagnostics.error(message, cause);
    this.#record('reporterDropped', spans);
  }

  #record(result: 'reporterSuccess' | 'reporterFailure' | 'reporterDropped', spans: number): void {
    this.metrics[result].increment(spans);
    this.metrics.reporterQueueLength.update(this.#queue.spans);
  }
}
