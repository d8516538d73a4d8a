import type { JaegerProcess } from '../../proto/jaeger/thrift-encoder';
import { thenCall } from '../completion';
import { Diagnostics, type Logger } from '../diagnostics/logger';
import { type Metrics, type MetricsOption, metricsOf } from '../diagnostics/metrics';
import type { Span } from '../span/span';
import { toTagValue, toText } from '../span/tag-value';
import { type Batch, BatchBuilder } from './batch-builder';
import { flushBeforeExit } from './exit-flush';
import type { Reporter, Tag } from './reporter';
import { SendQueue } from './send-queue';
import type { Sender } from './sender';

export interface RemoteReporterOptions {
  /** How long a span may wait for its batch to fill, in milliseconds. By default 1000. */
  readonly bufferFlushInterval?: number;
  /** Batches that would take the queue past this are dropped, and counted. By default 8 MiB. */
  readonly maxQueueBytes?: number;
  readonly logger?: Logger;
  readonly metrics?: MetricsOption;
}

/** How long `close`, or the end of the program, waits for what is still queued. */
const CLOSE_TIMEOUT_MS = 5000;

/** Span → batch → queue → sender. It never blocks, and counts every span that it loses. */
export class RemoteReporter implements Reporter {
  readonly #sender: Sender;
  readonly #builder: BatchBuilder;
  readonly #queue: SendQueue;
  readonly #diagnostics: Diagnostics;
  readonly #metrics: Metrics;
  readonly #timer: NodeJS.Timeout;
  readonly #forgetAtExit: () => void;
  #process: JaegerProcess = { serviceName: '', tags: [] };
  /** Where batches go while one is being cut into smaller ones. */
  #parts: Batch[] | undefined;
  #closing: Promise<Error | undefined> | undefined;

  constructor(sender: Sender, options: RemoteReporterOptions = {}) {
    if (!sender?.encoding)
      throw new TypeError("RemoteReporter must be given one of Spanline's senders.");
    this.#sender = sender;
    this.#diagnostics = new Diagnostics(options.logger);
    this.#metrics = metricsOf(options.metrics);
    this.#builder = new BatchBuilder(sender, (batch) => this.#enqueue(batch));
    this.#queue = new SendQueue(
      {
        paceMs: sender.paceMs,
        send: async ({ ends, bytes }) =>
          sender.send(sender.encoding.message(this.#process, ends.length, bytes)),
        recut: (batch) => this.#recut(batch),
        sent: (spans) => this.#record('reporterSuccess', spans),
        failed: (spans, error) => {
          this.#diagnostics.error('Failed to send spans', `${spans} lost: ${error.message}`);
          this.#record('reporterFailure', spans);
        },
      },
      options.maxQueueBytes || 8 * 1024 * 1024,
    );
    this.#timer = setInterval(
      () => this.#builder.cut(),
      options.bufferFlushInterval || 1000,
    ).unref();
    this.#forgetAtExit = flushBeforeExit(() => {
      if (this.#builder.spanCount + this.#queue.spans > 0) void this.#drainInTime();
    });
  }

  setProcess(serviceName: string, tags: Tag[]): void {
    const flat = tags.flatMap(({ key, value }) => [toText(key), toTagValue(value)]);
    this.#process = { serviceName, tags: flat };
    this.#builder.setProcess(this.#process);
  }

  report(span: Span): void {
    if (this.#closing) {
      this.#drop(1, 'Dropped a span that finished after close()');
      return;
    }
    try {
      this.#builder.add(span);
    } catch (error) {
      this.#drop(1, 'Dropped a span that cannot be encoded', error);
    }
  }

  /** Sends what is waiting. It never rejects: the callback gets the first failure, if any. */
  flush(callback?: (error?: Error) => void): Promise<void> {
    this.#builder.cut();
    return thenCall(this.#queue.drained(), callback, this.#diagnostics);
  }

  /** Like `flush`, with a deadline; then frees the timer and the socket. */
  close(callback?: (error?: Error) => void): Promise<void> {
    this.#closing ??= this.#drainInTime().finally(() => {
      clearInterval(this.#timer);
      this.#forgetAtExit();
      this.#sender.close();
    });
    return thenCall(this.#closing, callback, this.#diagnostics);
  }

  name(): string {
    return 'RemoteReporter';
  }

  toString(): string {
    return this.name();
  }

  #drainInTime(): Promise<Error | undefined> {
    this.#builder.cut();
    const deadline = setTimeout(() => {
      this.#queue.abandon(new Error(`they were not sent within ${CLOSE_TIMEOUT_MS} ms of the end`));
      this.#sender.close();
    }, CLOSE_TIMEOUT_MS);
    return this.#queue.drained().finally(() => clearTimeout(deadline));
  }

  #enqueue(batch: Batch): void {
    if (this.#parts) this.#parts.push(batch);
    else if (this.#queue.offer(batch)) this.#metrics.reporterQueueLength.update(this.#queue.spans);
    else this.#drop(batch.ends.length, 'Dropped spans because the queue is full');
  }

  #recut(batch: Batch): Batch[] {
    this.#builder.cut();
    const parts: Batch[] = [];
    this.#parts = parts;
    this.#builder.recut(batch, (error) => this.#drop(1, 'Dropped a span that is too large', error));
    this.#builder.cut();
    this.#parts = undefined;
    return parts;
  }

  #drop(spans: number, fault: string, cause?: unknown): void {
    this.#diagnostics.error(fault, cause);
    this.#record('reporterDropped', spans);
  }

  #record(result: 'reporterSuccess' | 'reporterFailure' | 'reporterDropped', spans: number): void {
    this.#metrics[result].increment(spans);
    this.#metrics.reporterQueueLength.update(this.#queue.spans);
  }
}
