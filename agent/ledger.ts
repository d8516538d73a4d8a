import { Counter, Gauge } from 'prom-client';
import type { ServiceContext } from '../service/context';
import { SparingLog } from '../service/log';

export type DropCause = 'invalid' | 'queue_full' | 'refused' | 'shutdown';

/** The agent's books. At any moment, received = delivered + waiting + dropped. */
export class Ledger {
  readonly #log: SparingLog;
  readonly #datagrams: Counter<'result'>;
  readonly #received: Counter;
  readonly #delivered: Counter;
  readonly #dropped: Counter<'cause'>;
  readonly #waiting: Gauge;
  readonly #retries: Counter;

  constructor(context: Pick<ServiceContext, 'log' | 'metrics'>) {
    const registers = [context.metrics];
    this.#log = new SparingLog(context.log);
    this.#datagrams = new Counter({
      name: 'spanline_agent_datagrams_total',
      help: 'Datagrams read, by whether they were decoded or malformed.',
      labelNames: ['result'],
      registers,
    });
    this.#received = new Counter({
      name: 'spanline_agent_spans_received_total',
      help: 'Spans in the datagrams that could be decoded.',
      registers,
    });
    this.#delivered = new Counter({
      name: 'spanline_agent_spans_delivered_total',
      help: 'Spans that the collector has acknowledged.',
      registers,
    });
    this.#dropped = new Counter({
      name: 'spanline_agent_spans_dropped_total',
      help: 'Spans lost in the agent.',
      labelNames: ['cause'],
      registers,
    });
    this.#waiting = new Gauge({
      name: 'spanline_agent_spans_waiting',
      help: 'Spans in the open batch, in the queue or being sent.',
      registers,
    });
    this.#retries = new Counter({
      name: 'spanline_agent_retries_total',
      help: 'Tries at delivery that failed, and will be repeated.',
      registers,
    });
  }

  malformed(reason: string, sender: string): void {
    this.#datagrams.inc({ result: 'malformed' });
    this.#log.warn('Refused a malformed datagram', { sender, reason });
  }

  received(spans: number): void {
    this.#datagrams.inc({ result: 'decoded' });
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
    this.#log.warn(`Dropped spans: ${cause}`, { spans, reason });
  }

  retrying(reason: string): void {
    this.#retries.inc();
    this.#log.warn('Cannot deliver spans; keeping them and trying again', { reason });
  }
}
