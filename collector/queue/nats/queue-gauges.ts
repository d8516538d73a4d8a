import type { StreamInfo } from '@nats-io/jetstream';
import { Gauge, type Registry } from 'prom-client';

/** What the streams hold, which is the same from every process. */
export class QueueGauges {
  readonly #up: Gauge;
  readonly #messages: Gauge;
  readonly #bytes: Gauge;
  readonly #age: Gauge;
  readonly #maxBytes: Gauge;
  #setAside: Gauge | undefined;

  constructor(private readonly metrics: Registry) {
    this.#up = this.#gauge('up', '1, or 0 while the queue does not answer and its lag is stale.');
    this.#messages = this.#gauge('lag_messages', 'Messages that no ingester has committed yet.');
    this.#bytes = this.#gauge('lag_bytes', 'What those messages take in the stream.');
    this.#age = this.#gauge('lag_seconds', 'The age of the oldest of those messages.');
    this.#maxBytes = this.#gauge('max_bytes', 'The most that the stream may take; 0 for no end.');
  }

  show({ state, config }: StreamInfo): void {
    const ageMs = state.messages > 0 ? Date.now() - Date.parse(state.first_ts) : 0;
    this.#up.set(1);
    this.#messages.set(state.messages);
    this.#bytes.set(state.bytes);
    this.#age.set(Math.max(0, ageMs / 1000));
    this.#maxBytes.set(Math.max(0, config.max_bytes));
  }

  showSetAside({ state }: StreamInfo): void {
    this.#setAside ??= this.#gauge('set_aside_messages', 'Messages that lie set aside.');
    this.#setAside.set(state.messages);
  }

  showUnreachable(): void {
    this.#up.set(0);
  }

  #gauge(name: string, help: string): Gauge {
    return new Gauge({ name: `spanline_queue_${name}`, help, registers: [this.metrics] });
  }
}
