import type { Consumer, JsMsg } from '@nats-io/jetstream';
import { nanos } from '@nats-io/transport-node';
import type { Message, PoisonMessage } from '../message';
import { type Delivery, type Queue, QueueFullError } from '../queue';
import type { NatsConnector } from './connection';
import { NatsDeadLetters } from './dead-letters';
import { ANSWER_TIMEOUT_MS, messageFrom, publish, reasonOf, type Session } from './session';
import { Code, GROUP, hasCode } from './streams';

/** Shutdown waits for a fetch to end, or its messages would be neither stored nor requeued. */
const FETCH_MS = 2000;

/** The queue contract on NATS JetStream. */
export class NatsQueue implements Queue {
  #bound: { readonly session: Session; readonly consumer: Consumer } | undefined;

  constructor(private readonly connector: NatsConnector) {}

  get downMs(): number {
    return this.connector.downMs;
  }

  maxBodyBytes(): number {
    this.connector.session(); // throws until the server has stated its limit
    return this.connector.maxBodyBytes;
  }

  async publish(message: Message, id: string): Promise<void> {
    const { subject } = this.connector.names.spans;
    await publish(this.connector.session(), subject, message, id).catch(rethrow);
  }

  async *fetch(maxMessages: number): AsyncIterable<Delivery> {
    try {
      const session = this.connector.session();
      if (this.#bound?.session !== session) {
        const { stream } = this.connector.names.spans;
        this.#bound = { session, consumer: await session.client.consumers.get(stream, GROUP) };
      }
      const options = { max_messages: maxMessages, expires: FETCH_MS };
      for await (const each of await this.#bound.consumer.fetch(options)) yield deliveryOf(each);
    } catch (error) {
      rethrow(error);
    }
  }

  async acknowledge({ receipt }: Delivery): Promise<void> {
    const { connection } = this.connector.session();
    await connection.request(receipt, '+ACK', { timeout: ANSWER_TIMEOUT_MS });
  }

  extendTimeout(delivery: Delivery): void {
    this.#notify(delivery, '+WPI');
  }

  requeue(delivery: Delivery, delayMs: number): void {
    this.#notify(delivery, delayMs ? `-NAK ${JSON.stringify({ delay: nanos(delayMs) })}` : '-NAK');
  }

  async addDeadLetter({ id, message }: Delivery, poison: PoisonMessage): Promise<void> {
    const letters = new NatsDeadLetters(this.connector.session(), this.connector.names);
    await letters.add(message, id, poison).catch(rethrow);
  }

  async recordAttempt(delivery: Delivery): Promise<() => Promise<void>> {
    const { connector } = this;
    const { stream, seq } = await connector.session().client.publish(this.#attemptsOf(delivery));
    return async () => {
      await connector.session().manager.streams.deleteMessage(stream, seq, false);
    };
  }

  async countUnfinishedAttempts(delivery: Delivery): Promise<number> {
    const subject = this.#attemptsOf(delivery);
    const { streams } = this.connector.session().manager;
    const { stream } = this.connector.names.attempts;
    const { state } = await streams.info(stream, { subjects_filter: subject });
    return state.subjects?.[subject] ?? 0;
  }

  close(): Promise<void> {
    return this.connector.close();
  }

  #attemptsOf({ id }: Delivery): string {
    return `${this.connector.names.attempts.subject}.${id}`;
  }

  #notify({ receipt }: Delivery, command: string): void {
    try {
      this.connector.session().connection.publish(receipt, command);
    } catch {
      // With no connection, the message is redelivered after its timeout.
    }
  }
}

function deliveryOf(fetched: JsMsg): Delivery {
  return {
    id: `${fetched.seq}-${fetched.timestampNanos}`,
    message: messageFrom(fetched.data, fetched.headers),
    deliveryCount: fetched.info.deliveryCount,
    receipt: (fetched as JsMsg & { reply: string }).reply,
  };
}

function rethrow(error: unknown): never {
  const isFull = hasCode(error, Code.storeFailed) && /maximum/.test((error as Error).message);
  throw new (isFull ? QueueFullError : Error)(reasonOf(error));
}
