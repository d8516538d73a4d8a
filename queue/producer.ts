import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Counter, Registry } from 'prom-client';
import type { Span } from '../proto/span';
import { GroupCommit } from '../service/group-commit';
import { MetricFactory } from '../service/metrics';
import type { Purpose } from './message';
import { type Queue, QueueFullError } from './queue';
import { MAX_MESSAGE_SPANS, splitIntoMessages } from './split';

const MAX_IN_FLIGHT = 4;
/** Retries begin for this long, and each lasts up to 3 seconds. OTLP's senders wait for 10. */
const RETRY_FOR_MS = 6000;
const RETRY_MS = 200;

interface Write {
  readonly purpose: Purpose;
  readonly spans: readonly Span[];
}

/** Takes the place of the store's writer in a collector: spans are committed once they are queued. */
export class QueueProducer {
  readonly #groupCommit = new GroupCommit<Write>({
    commit: (writes) => this.#commit(writes),
    sizeOf: ({ spans }) => spans.length,
    kindOf: ({ purpose }) => purpose,
    maxSize: MAX_MESSAGE_SPANS,
    maxInFlight: MAX_IN_FLIGHT,
    // The writes behind a failed one have waited through the same outage.
    failWaitingOnError: true,
  });
  readonly #published: Counter;
  readonly #failed: Counter<'cause'>;
  readonly #truncated: Counter;

  constructor(
    registry: Registry,
    private readonly queue: Queue,
  ) {
    const metrics = new MetricFactory(registry, 'queue');
    this.#published = metrics.counter(
      'messages_published',
      'Messages that the stream has taken from this collector.',
    );
    this.#failed = metrics.counter(
      'publish_failures',
      'Messages that could not be published, because the stream was full or unreachable.',
      'cause',
    );
    this.#truncated = metrics.counter(
      'spans_truncated',
      'Spans that were truncated to fit a message. Each has a warning.',
    );
  }

  async write(spans: readonly Span[]): Promise<void> {
    if (spans.length > 0) await this.#groupCommit.add({ purpose: 'write', spans });
  }

  async count(spans: readonly Span[]): Promise<void> {
    if (spans.length > 0) await this.#groupCommit.add({ purpose: 'count', spans });
  }

  async close(): Promise<void> {
    await this.#groupCommit.flush();
    await this.queue.close();
  }

  async #commit(writes: Write[]): Promise<void> {
    const { purpose } = writes[0];
    const spans = ([] as Span[]).concat(...writes.map((write) => write.spans));
    try {
      const maxBytes = await this.#withRetries(async () => this.queue.maxBodyBytes());
      for await (const { message, truncatedSpans } of splitIntoMessages(purpose, spans, maxBytes)) {
        const id = randomUUID();
        await this.#withRetries(() => this.queue.publish(message, id));
        this.#published.inc();
        if (purpose === 'write') this.#truncated.inc(truncatedSpans);
      }
    } catch (error) {
      const [isFull, { message }] = [error instanceof QueueFullError, error as Error];
      this.#failed.inc({ cause: isFull ? 'full' : 'unreachable' });
      throw new Error(
        isFull
          ? `The queue is full (${message}). Add ingesters, or raise --queue-max-size.`
          : `The queue cannot be used: ${message}.`,
      );
    }
  }

  /** Outlasts a change of server or of leader, but keeps no sender waiting in a longer outage. */
  async #withRetries<Result>(attempt: () => Promise<Result>): Promise<Result> {
    for (const startMs = performance.now(); ; await sleep(RETRY_MS)) {
      try {
        return await attempt();
      } catch (error) {
        const waitedMs = Math.max(performance.now() - startMs, this.queue.downMs);
        if (error instanceof QueueFullError || waitedMs > RETRY_FOR_MS) throw error;
      }
    }
  }
}
