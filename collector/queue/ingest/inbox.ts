import { setTimeout as sleep } from 'node:timers/promises';
import type { Consumer, JsMsg } from '@nats-io/jetstream';
import { nanos } from '@nats-io/transport-node';
import type { Log } from '../../../service/log';
import { type Message, spanCountOf } from '../message';
import type { Link } from '../nats/link';
import { ANSWER_TIMEOUT_MS, messageFrom, reasonOf, type Session } from '../nats/session';
import { GROUP } from '../nats/streams';
import type { Books, Outcome } from './books';

const MAX_HELD_MESSAGES = 256;
/** As they came. The pull that passes it may bring `PULL_MESSAGES` more. */
const MAX_HELD_BYTES = 16 * 1024 * 1024;
const PULL_MESSAGES = 32;
/** Shutdown waits for the pull to end, or what it brings would be neither stored nor handed back. */
const PULL_MS = 2000;
const PROGRESS_MS = 1000;
const RETRY_MS = 250;
const REMEMBERED_MESSAGES = 20_000;

export interface Delivery {
  /** The same each time that the message comes, and no other's even in a stream made anew. */
  readonly id: string;
  readonly message: Message;
  /** To any ingester, this time included. */
  readonly deliveries: number;
  /** Where answers go. Any connection can send them, so a delivery outlives its own. */
  replyTo: string;
}

/** The messages that this ingester has taken and not yet answered for. No other gets them. */
export class Inbox {
  onArrival = (): void => {};
  readonly #held = new Map<string, Delivery>();
  /** If an acknowledgement was lost, the message is not stored again when it comes back here. */
  readonly #done = new Set<string>();
  readonly #acknowledging = new Set<Promise<void>>();
  readonly #progress: NodeJS.Timeout;
  readonly #pulling: Promise<void>;
  #heldBytes = 0;
  #isStopping = false;
  #onRoom = (): void => {};

  constructor(
    private readonly link: Link,
    private readonly books: Books,
    private readonly log: Log,
  ) {
    this.#progress = setInterval(() => {
      for (const delivery of this.#held.values()) this.#tell(delivery, '+WPI');
    }, PROGRESS_MS);
    this.#pulling = this.#keepPulling();
  }

  /** Oldest first. */
  get held(): Delivery[] {
    return [...this.#held.values()];
  }

  get isFull(): boolean {
    return this.#held.size >= MAX_HELD_MESSAGES || this.#heldBytes >= MAX_HELD_BYTES;
  }

  /** Lets the stream forget it. */
  acknowledge(delivery: Delivery, outcome: Outcome): void {
    if (!this.#release(delivery, outcome)) return;
    this.#done.add(delivery.id);
    if (this.#done.size > REMEMBERED_MESSAGES) {
      this.#done.delete(this.#done.values().next().value as string);
    }
    const sent = this.#confirm(delivery).finally(() => this.#acknowledging.delete(sent));
    this.#acknowledging.add(sent);
  }

  handBack(delivery: Delivery, delayMs = 0): void {
    if (!this.#release(delivery, 'handed_back')) return;
    this.#tell(delivery, delayMs ? `-NAK ${JSON.stringify({ delay: nanos(delayMs) })}` : '-NAK');
  }

  stopPulling(): Promise<void> {
    this.#isStopping = true;
    this.#onRoom();
    return this.#pulling;
  }

  async close(): Promise<void> {
    await this.stopPulling();
    clearInterval(this.#progress);
    for (const delivery of this.held) this.handBack(delivery);
    await Promise.all(this.#acknowledging);
  }

  async #keepPulling(): Promise<void> {
    let bound: { session: Session; consumer: Consumer } | undefined;
    while (!this.#isStopping) {
      if (this.isFull) {
        await new Promise<void>((resolve) => {
          this.#onRoom = resolve;
        });
        continue;
      }
      try {
        const session = this.link.session();
        if (bound?.session !== session) {
          const consumer = await session.client.consumers.get(this.link.names.spans.stream, GROUP);
          bound = { session, consumer };
        }
        const max_messages = Math.min(PULL_MESSAGES, MAX_HELD_MESSAGES - this.#held.size);
        const pull = await bound.consumer.fetch({ max_messages, expires: PULL_MS });
        for await (const each of pull) this.#take(each);
      } catch (error) {
        // The link warns of what lasts.
        this.log.debug({ reason: reasonOf(error) }, 'A pull from the queue has failed');
        await sleep(RETRY_MS);
      }
    }
  }

  #take(given: JsMsg): void {
    const id = `${given.seq}-${given.timestampNanos}`;
    const replyTo = (given as JsMsg & { reply: string }).reply;
    const message = messageFrom(given.data, given.headers);
    const delivery = { id, message, deliveries: given.info.deliveryCount, replyTo };
    const known = this.#held.get(id);
    if (known) known.replyTo = replyTo;
    else if (this.#done.has(id)) this.#tell(delivery, '+ACK');
    else {
      this.#held.set(id, delivery);
      this.#heldBytes += message.body.length;
      this.books.receive(spanCountOf(message));
      this.onArrival();
    }
  }

  #release({ id, message }: Delivery, outcome: Outcome): boolean {
    if (!this.#held.delete(id)) return false;
    this.#heldBytes -= message.body.length;
    this.books.settle(spanCountOf(message), outcome);
    this.#onRoom();
    return true;
  }

  /** Tries through a change of leader. If it is lost all the same, the message comes again. */
  async #confirm({ replyTo }: Delivery): Promise<void> {
    for (const endMs = performance.now() + 10_000; performance.now() < endMs; ) {
      try {
        const { connection } = this.link.session();
        await connection.request(replyTo, '+ACK', { timeout: ANSWER_TIMEOUT_MS });
        return;
      } catch {
        if (this.#isStopping) return;
        await sleep(RETRY_MS);
      }
    }
  }

  #tell({ replyTo }: Delivery, answer: string): void {
    try {
      this.link.session().connection.publish(replyTo, answer);
    } catch {
      // With no connection, the message comes again once its time is up.
    }
  }
}
