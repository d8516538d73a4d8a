import type { Counter, Gauge } from 'prom-client';
import type { Sender } from '../service/failures/latest-failures';
import { RateLimitedLog } from '../service/log';
import { MetricFactory } from '../service/metrics';
import type { Telemetry } from '../service/telemetry';

type DropCause = 'invalid' | 'queue_full' | 'spool_full' | 'damaged' | 'refused' | 'shutdown';

/** Accounts for a forwarder's spans. At any moment, received = delivered + waiting + dropped. */
export class SpanCounters {
  readonly #log: RateLimitedLog;
  readonly #received: Counter;
  readonly #delivered: Counter;
  readonly #dropped: Counter<'cause'>;
  readonly #waiting: Gauge;
  readonly #retries: Counter;
  readonly #spooledSpans: Gauge;
  readonly #spoolBytes: Gauge;
  readonly #destinationUp: Gauge;
  readonly #spoolUp: Gauge;

  constructor(
    private readonly context: Telemetry,
    private readonly stage = 'agent',
  ) {
    const metrics = new MetricFactory(context.metrics, stage);
    this.#log = new RateLimitedLog(context.log);
    this.#received = metrics.counter(
      'spans_received',
      'Spans received for delivery, including those found in the spool at startup.',
    );
    this.#delivered = metrics.counter(
      'spans_delivered',
      'Spans that the destination has acknowledged.',
    );
    this.#dropped = metrics.counter('spans_dropped', 'Spans that were dropped.', 'cause');
    this.#waiting = metrics.gauge(
      'spans_waiting',
      'Spans in the open batch, in the queue, in the spool or being sent.',
    );
    this.#spooledSpans = metrics.gauge(
      'spool_spans',
      'Those of the waiting spans that are on disk.',
    );
    this.#spoolBytes = metrics.gauge('spool_bytes', 'What the spool takes on disk.');
    this.#retries = metrics.counter(
      'retries',
      'Delivery attempts that failed and will be retried.',
    );
    this.#destinationUp = metrics.gauge(
      'destination_up',
      '1, or 0 if the last delivery attempt has failed.',
    );
    this.#destinationUp.set(1);
    this.#spoolUp = metrics.gauge('spool_up', '1, or 0 if the last write to the spool has failed.');
    this.#spoolUp.set(1);
  }

  received(spans: number): void {
    this.#received.inc(spans);
    this.#waiting.inc(spans);
  }

  delivered(spans: number): void {
    this.#destinationUp.set(1);
    this.#delivered.inc(spans);
    this.#waiting.dec(spans);
  }

  dropped(cause: DropCause, spans: number, reason: string, sender?: Sender): void {
    if (spans === 0) return;
    this.#dropped.inc({ cause }, spans);
    this.#waiting.dec(spans);
    this.context.failures.record({ stage: this.stage, cause }, reason, sender);
    this.#log.warn(`Dropped spans: ${cause}`, { stage: this.stage, spans, reason });
  }

  spooled(spans: number, bytes: number): void {
    this.#spooledSpans.set(spans);
    this.#spoolBytes.set(bytes);
  }

  wroteToSpool(): void {
    this.#spoolUp.set(1);
  }

  cannotSpool({ message: reason }: Error): undefined {
    this.#spoolUp.set(0);
    this.context.failures.record({ stage: this.stage, cause: 'spool_down' }, reason);
    this.#log.warn('Cannot write to the spool in --data; keeping spans in memory', { reason });
  }

  retrying(reason: string): void {
    this.#retries.inc();
    this.#destinationUp.set(0);
    this.context.failures.record({ stage: this.stage, cause: 'destination_down' }, reason);
    this.#log.warn('Cannot deliver spans; keeping them and trying again', {
      stage: this.stage,
      reason,
    });
  }
}
