import { Counter, Gauge, type Registry } from 'prom-client';
import type { Transport } from './processors/processor';

/**
 * The collector's span counters. At any moment, the spans received from senders and from peers equal
 * stored + waiting + refused + sampled out + forwarded to peers + duplicates.
 */
export class IntakeMetrics {
  readonly #received: Counter<'transport'>;
  readonly stored: Counter;
  readonly refused: Counter<'cause' | 'transport'>;
  readonly waiting: Gauge;
  readonly truncated: Counter;
  readonly overloaded: Counter<'transport'>;
  readonly malformed: Counter<'transport'>;
  #sampledOut: Counter | undefined;
  #peers: Record<'received' | 'forwarded' | 'duplicate', Counter> | undefined;

  constructor(
    private readonly registry: Registry,
    hasQueue = false,
  ) {
    this.#received = this.#counter(
      'spans_received',
      'Spans in the batches that could be decoded.',
      ['transport'],
    );
    this.stored = hasQueue
      ? this.#counter('spans_queued', 'Spans that the queue has taken.')
      : this.#counter('spans_stored', 'Spans committed to the store.');
    this.refused = this.#counter('spans_refused', 'Spans not stored. Their sender was told.', [
      'cause',
      'transport',
    ]);
    this.waiting = new Gauge({
      name: 'spanline_collector_spans_waiting',
      help: 'Spans waiting for their commit, or for tail sampling to decide.',
      registers: [registry],
    });
    this.truncated = this.#counter(
      'spans_truncated',
      'Spans that were truncated to the limits. Each has a warning.',
    );
    this.overloaded = this.#counter(
      'overloaded_requests',
      'Requests rejected unread at the ingest memory limit. Their sender may retry.',
      ['transport'],
    );
    this.malformed = this.#counter(
      'malformed_requests',
      'Requests refused because their body could not be read.',
      ['transport'],
    );
  }

  countReceived(transport: Transport, spanCount: number): void {
    if (transport === 'peer') this.peers().received.inc(spanCount);
    else this.#received.inc({ transport }, spanCount);
  }

  /** This counter and those of peers appear at their first use: most collectors need none of them. */
  sampledOut(): Counter {
    this.#sampledOut ??= this.#counter(
      'spans_sampled_out',
      'Spans that tail sampling or another processor did not keep.',
    );
    return this.#sampledOut;
  }

  peers(): Record<'received' | 'forwarded' | 'duplicate', Counter> {
    this.#peers ??= {
      received: this.#counter('spans_taken_over', 'Spans received from other collectors.'),
      forwarded: this.#counter('spans_handed_over', 'Spans forwarded to other collectors.'),
      duplicate: this.#counter('spans_repeated', 'Spans that arrived twice, and were used once.'),
    };
    return this.#peers;
  }

  #counter<Label extends string>(
    name: string,
    help: string,
    labelNames: Label[] = [],
  ): Counter<Label> {
    const registers = [this.registry];
    return new Counter({ name: `spanline_collector_${name}_total`, help, labelNames, registers });
  }
}
