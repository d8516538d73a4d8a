import type { Counter, Gauge, Registry } from 'prom-client';
import { MetricFactory } from '../../service/metrics';

export type Outcome = 'stored' | 'counted' | 'deadLettered' | 'requeued';

/** The ingester's span counters. At any moment, received = stored + counted + waiting + dead-lettered + requeued. */
export class IngesterMetrics {
  readonly deadLetters: Counter<'cause'>;
  readonly deadLettersUp: Gauge;
  readonly #received: Counter;
  readonly #waiting: Gauge;
  readonly #outcomes: Record<Outcome, Counter>;
  readonly #commits: Counter<'result'>;
  readonly #storeUp: Gauge;

  constructor(registry: Registry) {
    const metrics = new MetricFactory(registry, 'ingester');
    this.#received = metrics.counter('spans_received', 'Spans taken from the queue.');
    this.#outcomes = {
      stored: metrics.counter('spans_stored', 'Spans committed to the store.'),
      counted: metrics.counter('spans_counted', 'Sampled-out spans, counted in the charts.'),
      deadLettered: metrics.counter('spans_set_aside', 'Spans moved to the dead-letter queue.'),
      requeued: metrics.counter('spans_handed_back', 'Spans requeued, to be delivered again.'),
    };
    this.#waiting = metrics.gauge('spans_waiting', 'Spans waiting for their commit.');
    this.deadLetters = metrics.counter('messages_set_aside', 'Dead-lettered messages.', 'cause');
    this.deadLettersUp = metrics.gauge(
      'dead_letters_up',
      '1, or 0 if the last dead letter could not be written.',
    );
    this.deadLettersUp.set(1);
    this.#commits = metrics.counter('commits', 'Commits of one or more messages.', 'result');
    this.#storeUp = metrics.gauge('store_up', '1, or 0 if the last commit has failed.');
    this.#storeUp.set(1);
  }

  receive(spans: number): void {
    this.#received.inc(spans);
    this.#waiting.inc(spans);
  }

  settle(spans: number, outcome: Outcome): void {
    this.#waiting.dec(spans);
    this.#outcomes[outcome].inc(spans);
  }

  countCommit(result: 'ok' | 'failed'): void {
    this.#commits.inc({ result });
    this.#storeUp.set(result === 'ok' ? 1 : 0);
  }
}
