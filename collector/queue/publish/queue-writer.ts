import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { Counter, type Registry } from 'prom-client';
import type { Span } from '../../../proto/span';
import { type SpanWriter, StoreError } from '../../../store/store';
import type { Purpose } from '../message';
import type { Link } from '../nats/link';
import { publish, reasonOf, type Session } from '../nats/session';
import { Code, hasCode } from '../nats/streams';
import { MAX_MESSAGE_SPANS, splitIntoMessages } from './split';

const MAX_IN_FLIGHT = 4;
/** A try is begun for this long, and lasts up to 3 seconds. OTLP's senders wait for 10. */
const PATIENCE_MS = 6000;
const RETRY_MS = 200;

interface Write {
  readonly purpose: Purpose;
  readonly spans: readonly Span[];
  resolve(): void;
  reject(error: unknown): void;
}

/**
 * A writer for which "committed" means that the stream has the spans. Whatever arrives while
 * messages are in flight shares the next one, so messages grow with the load.
 */
export class QueueWriter implements SpanWriter {
  /** The caller bounds this: see the collector's intake. */
  readonly #waiting: Write[] = [];
  readonly #flights = new Set<Promise<void>>();
  readonly #published: Counter;
  readonly #failed: Counter<'cause'>;
  readonly #cut: Counter;

  constructor(
    metrics: Registry,
    private readonly link: Link,
  ) {
    const registers = [metrics];
    this.#published = new Counter({
      name: 'spanline_queue_messages_published_total',
      help: 'Messages that the stream has taken from this collector.',
      registers,
    });
    this.#failed = new Counter({
      name: 'spanline_queue_publish_failures_total',
      help: 'Messages that were given up, because the stream was full or unreachable.',
      labelNames: ['cause'],
      registers,
    });
    this.#cut = new Counter({
      name: 'spanline_queue_spans_truncated_total',
      help: 'Spans that were cut to fit a message, and marked.',
      registers,
    });
  }

  write(spans: readonly Span[]): Promise<void> {
    return this.#add('write', spans);
  }

  count(spans: readonly Span[]): Promise<void> {
    return this.#add('count', spans);
  }

  async close(): Promise<void> {
    while (this.#flights.size > 0) await Promise.all(this.#flights);
    await this.link.close();
  }

  #add(purpose: Purpose, spans: readonly Span[]): Promise<void> {
    if (spans.length === 0) return Promise.resolve();
    return new Promise((resolve, reject) => {
      this.#waiting.push({ purpose, spans, resolve, reject });
      this.#takeOff();
    });
  }

  #takeOff(): void {
    if (this.#waiting.length === 0 || this.#flights.size >= MAX_IN_FLIGHT) return;
    const flight = this.#fly().finally(() => {
      this.#flights.delete(flight);
      this.#takeOff();
    });
    this.#flights.add(flight);
  }

  async #fly(): Promise<void> {
    await new Promise(setImmediate); // lets the requests of this turn of the loop join
    const writes = this.#takeWrites();
    if (writes.length === 0) return;
    this.#takeOff();
    try {
      await this.#send(
        writes[0].purpose,
        ([] as Span[]).concat(...writes.map(({ spans }) => spans)),
      );
      for (const write of writes) write.resolve();
    } catch (error) {
      const full = isFull(error);
      this.#failed.inc({ cause: full ? 'full' : 'unreachable' });
      const fault = new StoreError(
        full
          ? `The queue is full (${reasonOf(error)}). Add ingesters, or raise --queue-max-size.`
          : `The queue cannot be used: ${reasonOf(error)}.`,
      );
      // Those behind have waited through the same fault.
      for (const write of [...writes, ...this.#waiting.splice(0)]) write.reject(fault);
    }
  }

  #takeWrites(): Write[] {
    const taken: Write[] = [];
    for (let index = 0, spans = 0; index < this.#waiting.length; ) {
      const write = this.#waiting[index];
      if (write.purpose !== (taken[0] ?? write).purpose) index++;
      else {
        spans += write.spans.length;
        if (taken.length > 0 && spans > MAX_MESSAGE_SPANS) break;
        taken.push(...this.#waiting.splice(index, 1));
      }
    }
    return taken;
  }

  async #send(purpose: Purpose, spans: readonly Span[]): Promise<void> {
    const { link } = this;
    const maxBytes = await this.#patiently(async () => link.maxBodyBytes);
    for await (const { message, cutSpans } of splitIntoMessages(purpose, spans, maxBytes)) {
      const id = randomUUID();
      await this.#patiently((session) => publish(session, link.names.spans.subject, message, id));
      this.#published.inc();
      if (purpose === 'write') this.#cut.inc(cutSpans);
    }
  }

  /** Rides out a change of server or of leader, but keeps no sender waiting in a longer outage. */
  async #patiently<Result>(act: (session: Session) => Promise<Result>): Promise<Result> {
    for (const startMs = performance.now(); ; await sleep(RETRY_MS)) {
      try {
        return await act(this.link.session());
      } catch (error) {
        const waitedMs = Math.max(performance.now() - startMs, this.link.downMs);
        if (isFull(error) || waitedMs > PATIENCE_MS) throw error;
      }
    }
  }
}

function isFull(error: unknown): boolean {
  return hasCode(error, Code.storeFailed) && /maximum/.test((error as Error).message);
}
