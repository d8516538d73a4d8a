import { Counter, Gauge, type Registry } from 'prom-client';

/**
 * The intake's books. At any moment,
 * received + taken over = stored + waiting + refused + sampled out + handed over + repeated.
 */
export class IntakeMetrics {
  readonly received: Counter<'transport'>;
  readonly stored: Counter;
  readonly refused: Counter<'cause' | 'transport'>;
  readonly waiting: Gauge;
  readonly cut: Counter;
  readonly turnedAway: Counter<'transport'>;
  readonly malformed: Counter<'transport'>;
  #sampledOut: Counter | undefined;
  #ofPeers: Record<'takenOver' | 'handedOver' | 'repeated', Counter> | undefined;

  constructor(
    private readonly registry: Registry,
    hasQueue = false,
  ) {
    this.received = this.#counter('spans_received', 'Spans in the batches that could be decoded.', [
      'transport',
    ]);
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
    this.cut = this.#counter(
      'spans_truncated',
      'Spans that were cut down to the limits, and marked.',
    );
    this.turnedAway = this.#counter(
      'overloaded_requests',
      'Requests refused unread, to be sent again, because too much was coming in or waiting.',
      ['transport'],
    );
    this.malformed = this.#counter(
      'malformed_requests',
      'Requests refused because their body could not be read.',
      ['transport'],
    );
  }

  /** Shown from the first call on, as are those of peers: most collectors have no use for them. */
  sampledOut(): Counter {
    this.#sampledOut ??= this.#counter(
      'spans_sampled_out',
      'Spans that tail sampling did not keep. The charts count them.',
    );
    return this.#sampledOut;
  }

  ofPeers(): Record<'takenOver' | 'handedOver' | 'repeated', Counter> {
    this.#ofPeers ??= {
      takenOver: this.#counter('spans_taken_over', 'Spans that came from other collectors.'),
      handedOver: this.#counter('spans_handed_over', 'Spans that other collectors have taken.'),
      repeated: this.#counter('spans_repeated', 'Spans that came again, and were not used twice.'),
    };
    return this.#ofPeers;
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
