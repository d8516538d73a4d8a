import { Counter, Gauge } from 'prom-client';
import type { ServiceContext } from '../service/context';
import { RateLimitedLog } from '../service/log';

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

  constructor(
    context: Pick<ServiceContext, 'log' | 'metrics'>,
    private readonly stage = 'agent',
  ) {
    const registers = [context.metrics];
    this.#log = new RateLimitedLog(context.log);
    this.#received = new Counter({
      name: `spanline_${stage}_spans_received_total`,
      help: 'Spans received for delivery, including those found in the spool at startup.',
      registers,
    });
    this.#delivered = new Counter({
      name: `spanline_${stage}_spans_delivered_total`,
      help: 'Spans that the destination has acknowledged.',
      registers,
    });
    this.#dropped = new Counter({
      name: `spanline_${stage}_spans_dropped_total`,
      help: 'Spans that were dropped.',
      labelNames: ['cause'],
      registers,
    });
    this.#waiting = new Gauge({
      name: `spanline_${stage}_spans_waiting`,
      help: 'Spans in the open batch, in the queue, in the spool or being sent.',
      registers,
    });
    this.#spooledSpans = new Gauge({
      name: `spanline_${stage}_spool_spans`,
      help: 'Those of the waiting spans that are on disk.',
      registers,
    });
    this.#spoolBytes = new Gauge({
      name: `spanline_${stage}_spool_bytes`,
      help: 'What the spool takes on disk.',
      registers,
    });
    this.#retries = new Counter({
      name: `spanline_${stage}_retries_total`,
      help: 'Delivery attempts that failed and will be retried.',
      registers,
    });
  }

  received(spans: number): void {
    this.#received.inc(spans);
    this.#waiting.inc(spans);
  }

  delivered(spans: number): void {
    this.#delivered.inc(spans);
    this.#waiting.dec(spans);
  }

  dropped(cause: DropCause, spans: number, reason: string): void {
    if (spans === 0) return;
    this.#dropped.inc({ cause }, spans);
    this.#waiting.dec(spans);
    this.#log.warn(`Dropped spans: ${cause}`, { stage: this.stage, spans, reason });
  }

  spooled(spans: number, bytes: number): void {
    this.#spooledSpans.set(spans);
    this.#spoolBytes.set(bytes);
  }

  cannotSpool({ message: reason }: Error): undefined {
    this.#log.warn('Cannot write to the spool in --data; keeping spans in memory', { reason });
  }

  retrying(reason: string): void {
    this.#retries.inc();
    this.#log.warn('Cannot deliver spans; keeping them and trying again', {
      stage: this.stage,
      reason,
    });
  }
}
