import { Counter, Gauge, type Registry } from 'prom-client';

export type Outcome = 'stored' | 'counted' | 'set_aside' | 'handed_back';

/** At any moment, received = stored + counted + waiting + set aside + handed back. */
export class Books {
  readonly poisons: Counter<'cause'>;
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
      set_aside: spans('set_aside', 'Spans in the messages that were set aside.'),
      handed_back: spans('handed_back', 'Spans that were left in the queue, to come again.'),
    };
    this.#waiting = new Gauge(about('spans_waiting', 'Spans waiting for their commit.'));
    this.poisons = new Counter({
      ...about('messages_set_aside_total', 'Messages that cannot be stored, and were set aside.'),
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

  noteCommit(result: 'ok' | 'failed'): void {
    this.#commits.inc({ result });
    this.#storeUp.set(result === 'ok' ? 1 : 0);
  }
}
