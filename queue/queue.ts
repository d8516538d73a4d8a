import type { Closable } from '../service/shutdown';
import type { Message, PoisonMessage } from './message';

/**
 * What Spanline needs of a message broker. Delivery is at least once: a message stays in the queue
 * until it is acknowledged. Each method rejects or throws, with the reason, while the broker is down.
 */
export interface Queue extends Closable {
  maxBodyBytes(): number;
  /** For how long the broker has been unreachable; 0 while it is connected. */
  readonly downMs: number;
  /** Resolves once the broker has stored the message. It keeps one copy of each `id`. */
  publish(message: Message, id: string): Promise<void>;

  /** Waits a short while for up to so many messages. No other ingester gets them meanwhile. */
  fetch(maxMessages: number): AsyncIterable<Delivery>;
  acknowledge(delivery: Delivery): Promise<void>;
  /** These two never throw. If they are lost, the message is redelivered after its timeout. */
  extendTimeout(delivery: Delivery): void;
  requeue(delivery: Delivery, delayMs: number): void;

  addDeadLetter(delivery: Delivery, poison: PoisonMessage): Promise<void>;
  /** Records in the broker that work on a message begins. The result removes that record. */
  recordAttempt(delivery: Delivery): Promise<() => Promise<void>>;
  /** The records that were never removed. Each stands for an ingester that crashed. */
  countUnfinishedAttempts(delivery: Delivery): Promise<number>;
}

export interface Delivery {
  /** The same at each redelivery, and unique even if the queue is deleted and created again. */
  readonly id: string;
  readonly message: Message;
  /** To any ingester, this delivery included. */
  readonly deliveryCount: number;
  /** The broker's handle for the latest delivery. It stays valid across reconnections. */
  receipt: string;
}

/** The queue is at its size limit, so an immediate retry is of no use. */
export class QueueFullError extends Error {}

/** The messages that could not be stored. Only an operator removes them. */
export interface DeadLetterQueue {
  /** Oldest first. */
  all(): AsyncIterable<DeadLetter>;
  get(number: number): Promise<DeadLetter | undefined>;
  /** Moves it back into the queue. */
  replay(letter: DeadLetter): Promise<void>;
  delete(letter: DeadLetter): Promise<void>;
}

export interface DeadLetter {
  readonly number: number;
  readonly time: string;
  readonly cause: string;
  readonly reason: string;
  readonly message: Message;
}
