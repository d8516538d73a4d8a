import { Counter, Gauge, type Registry } from 'prom-client';

export type Outcome = 'stored' | 'counted' | 'deadLettered' | 'requeued';

/** The ingester's span counters. At any moment, received = stored + counted + waiting + dead-lettered + requeued. */
export class IngesterMetrics {
  readonly deadLetters: Counter<'cause'>;
  readonly #received: Counter;
  readonly #waiting: Gauge;
  readonly #outcomes: Record<Outcome, Counter>;
  readonly #commits: Counter<'result'>;
  readonly #storeUp: Gauge;

  constructor(metrics: Registry) {
    const about = (name: string, help: string) => ({
      name: `spanline_ingester_${name}`,
      help,
      registers: [metrics],
    });
    const spans = (name: string, help: string): Counter =>
      new Counter(about(`spans_${name}_total`, help));
    this.#received = spans('received', 'Spans in the messages that were taken from the queue.');
    this.#outcomes = {
      stored: spans('stored', 'Spans committed to the store.'),
      counted: spans('counted', 'Spans that tail sampling did not keep, counted in the charts.'),
      deadLettered: spans('set_aside', 'Spans in the messages that went to the dead-letter queue.'),
      requeued: spans('handed_back', 'Spans that were requeued, to be delivered again.'),
    };
    this.#waiting = new Gauge(about('spans_waiting', 'Spans waiting for their commit.'));
    this.deadLetters = new Counter({
      ...about(
        'messages_set_aside_total',
        'Messages that cannot be stored, and went to the dead-letter queue.',
      ),
      labelNames: ['cause'],
    });
    this.#commits = new Counter({
      ...about('commits_total', 'Commits, each of one message or of many.'),
      labelNames: ['result'],
    });
    this.#storeUp = new Gauge(about('store_up', '1, or 0 if the last commit has failed.'));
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
