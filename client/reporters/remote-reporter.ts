import { AppendingOutlet } from '../compatibility/appending-outlet';
import type { AppendingSender } from '../compatibility/appending-sender';
import { thenCall } from '../completion';
import { Diagnostics, type Logger } from '../diagnostics/logger';
import { type Metrics, type MetricsFactory, metricsOf } from '../diagnostics/metrics';
import type { HTTPSender } from '../senders/http-sender';
import type { OTLPSender } from '../senders/otlp-sender';
import type { UDPSender } from '../senders/udp-sender';
import type { Span } from '../span/span';
import { toTagValue, toText } from '../span/tag-value';
import { timerDelayMs } from '../timer-delay';
import { BatchingOutlet } from './batching-outlet';
import { flushBeforeExit } from './exit-flush';
import type { Reporter, Tag } from './reporter';
import type { SpanOutlet } from './span-outlet';

export interface RemoteReporterOptions {
  /** How long a span may wait for its batch to fill, in milliseconds. By default 1000. */
  readonly bufferFlushInterval?: number;
  /** Batches that would take the queue past this are dropped, and counted. By default 8 MiB. */
  readonly maxQueueBytes?: number;
  readonly logger?: Logger;
  readonly metrics?: MetricsFactory;
}

/** How long `close`, or the end of the program, waits for what is still queued. */
const CLOSE_TIMEOUT_MS = 5000;

/** Sends spans out of the process: when a batch is full, on a timer, and before the program ends. */
export class RemoteReporter implements Reporter {
  readonly #outlet: SpanOutlet;
  readonly #diagnostics: Diagnostics;
  readonly #metrics: Metrics;
  readonly #timer: NodeJS.Timeout;
  readonly #forgetAtExit: () => void;
  #closing: Promise<Error | undefined> | undefined;

  constructor(
    sender: UDPSender | HTTPSender | OTLPSender | AppendingSender,
    options: RemoteReporterOptions = {},
  ) {
    if (!sender || !('encoding' in sender || 'append' in sender)) {
      throw new TypeError('RemoteReporter must be given a Sender.');
    }
    const maxQueueBytes = options.maxQueueBytes || 8 * 1024 * 1024;
    this.#diagnostics = new Diagnostics(options.logger);
    this.#metrics = metricsOf(options.metrics);
    this.#outlet =
      'encoding' in sender
        ? new BatchingOutlet(sender, maxQueueBytes, this.#diagnostics, this.#metrics)
        : new AppendingOutlet(sender, this.#diagnostics, this.#metrics);
    const intervalMs = timerDelayMs(options.bufferFlushInterval || 1000);
    this.#timer = setInterval(() => this.#outlet.cut(), intervalMs).unref();
    this.#forgetAtExit = flushBeforeExit(() => {
      if (!this.#outlet.isEmpty) void this.#drainInTime();
    });
  }

  setProcess(serviceName: string, tags: Tag[]): void {
    const flat = tags.flatMap(({ key, value }) => [toText(key), toTagValue(value)]);
    this.#outlet.setProcess({ serviceName: toText(serviceName), tags: flat });
  }

  report(span: Span): void {
    if (this.#closing) {
      this.#drop('Dropped a span that finished after close()');
      return;
    }
    try {
      this.#outlet.add(span);
    } catch (error) {
      this.#drop('Dropped a span that cannot be encoded', error);
    }
  }

  /** Sends what is waiting. It never rejects: the callback gets the first failure, if any. */
  flush(callback?: (error?: Error) => void): Promise<void> {
    return thenCall(this.#outlet.drained(), callback, this.#diagnostics);
  }

  /** Like `flush`, with a deadline; then frees the timer and the socket. */
  close(callback?: (error?: Error) => void): Promise<void> {
    this.#closing ??= this.#drainInTime().finally(() => {
      clearInterval(this.#timer);
      this.#forgetAtExit();
      this.#outlet.close();
    });
    return thenCall(this.#closing, callback, this.#diagnostics);
  }

  name(): string {
    return 'RemoteReporter';
  }

  toString(): string {
    return this.name();
  }

  /** Its timer is what keeps the process alive meanwhile: the senders' sockets do not. */
  #drainInTime(): Promise<Error | undefined> {
    return new Promise((resolve) => {
      const deadline = setTimeout(() => {
        const late = new Error(`they were not sent within ${CLOSE_TIMEOUT_MS} ms of the end`);
        this.#outlet.abandon(late);
        resolve(late);
      }, CLOSE_TIMEOUT_MS);
      void this.#outlet.drained().then((error) => {
        clearTimeout(deadline);
        resolve(error);
      });
    });
  }

  #drop(fault: string, cause?: unknown): void {
    this.#diagnostics.error(fault, cause);
    this.#metrics.reporterDropped.increment(1);
  }
}
