import type { Counter, Gauge, Registry } from 'prom-client';
import { MetricFactory } from '../service/metrics';
import type { Transport } from './processors/processor';

/**
 * The collector's span counters. At any moment, the spans received from senders and from peers equal
 * stored + waiting + refused + sampled out + forwarded to peers + duplicates.
 */
export class IntakeMetrics {
  readonly #metrics: MetricFactory;
  readonly #received: Counter<'transport'>;
  readonly stored: Counter;
  readonly refused: Counter<'cause' | 'transport'>;
  readonly waiting: Gauge;
  readonly truncated: Counter;
  readonly overloaded: Counter<'transport'>;
  readonly malformed: Counter<'transport'>;
  #sampledOut: Counter | undefined;
  #peers: Record<'received' | 'forwarded' | 'duplicate', Counter> | undefined;

  constructor(registry: Registry, hasQueue = false) {
    this.#metrics = new MetricFactory(registry, 'collector');
    this.#received = this.#metrics.counter(
      'spans_received',
      'Spans in the batches that could be decoded.',
      'transport',
    );
    this.stored = hasQueue
      ? this.#metrics.counter('spans_queued', 'Spans that the queue has taken.')
      : this.#metrics.counter('spans_stored', 'Spans committed to the store.');
    this.refused = this.#metrics.counter(
      'spans_refused',
      'Spans not stored.',
      'cause',
      'transport',
    );
    this.waiting = this.#metrics.gauge(
      'spans_waiting',
      'Spans waiting for their commit, or for tail sampling to decide.',
    );
    this.truncated = this.#metrics.counter(
      'spans_truncated',
      'Spans that were truncated to the limits. Each has a warning.',
    );
    this.overloaded = this.#metrics.counter(
      'overloaded_requests',
      'Requests rejected unread at the ingest memory limit. Their sender may retry.',
      'transport',
    );
    this.malformed = this.#metrics.counter(
      'malformed_requests',
      'Requests refused because their body could not be read.',
      'transport',
    );
  }

  countReceived(transport: Transport, spanCount: number): void {
    if (transport === 'peer') this.peers().received.inc(spanCount);
    else this.#received.inc({ transport }, spanCount);
  }

  /** This counter and those of peers appear at their first use: most collectors need none of them. */
  sampledOut(): Counter {
    this.#sampledOut ??= this.#metrics.counter(
      'spans_sampled_out',
      'Spans that tail sampling or another processor did not keep.',
    );
    return this.#sampledOut;
  }

  peers(): Record<'received' | 'forwarded' | 'duplicate', Counter> {
    this.#peers ??= {
      received: this.#metrics.counter('spans_taken_over', 'Spans received from other collectors.'),
      forwarded: this.#metrics.counter('spans_handed_over', 'Spans forwarded to other collectors.'),
      duplicate: this.#metrics.counter(
        'spans_repeated',
        'Spans that arrived twice, and were used once.',
      ),
    };
    return this.#peers;
  }
}
