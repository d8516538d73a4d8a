import { setTimeout as sleep } from 'node:timers/promises';
import type { Span } from '../../../proto/span';
import type { Closable, ServiceContext } from '../../../service/context';
import { RateLimitedLog } from '../../../service/log';
import type { SpanWriter } from '../../../store/store';
import { contentOf, Poison, purposeOf, spanCountOf } from '../message';
import type { Link } from '../nats/link';
import { reasonOf } from '../nats/session';
import { SetAsideStream } from '../set-aside';
import { Books } from './books';
import { type Delivery, Inbox } from './inbox';
import { Trials } from './trials';
import { isSuspect, Turns } from './turns';

/** Once inflated. The message that passes it is the last of its commit. */
const MAX_COMMIT_BYTES = 8 * 1024 * 1024;
const MAX_BLAMED_FAILURES = 8;
const COME_AGAIN_MS = 30_000;
const IDLE_MS = 500;
const LAST_COMMIT_MS = 5000;

/** Moves messages from the queue into the store, and acknowledges each after its commit. */
export class Ingester implements Closable {
  readonly #log: RateLimitedLog;
  readonly #books: Books;
  readonly #inbox: Inbox;
  readonly #trials: Trials;
  readonly #turns = new Turns();
  readonly #closing = new AbortController();
  readonly #running: Promise<void>;
  #unmark: (() => Promise<void>) | undefined;

  constructor(
    private readonly context: Pick<ServiceContext, 'log' | 'metrics'>,
    private readonly link: Link,
    private readonly writer: SpanWriter,
  ) {
    this.#log = new RateLimitedLog(context.log);
    this.#books = new Books(context.metrics);
    this.#inbox = new Inbox(link, this.#books, context.log);
    this.#trials = new Trials(link);
    this.#running = this.#run();
  }

  /** Waits a while for the commit that is under way, and hands the rest back. */
  async close(): Promise<void> {
    this.#closing.abort();
    this.#inbox.onArrival();
    const lastCommit = Promise.race([this.#running, sleep(LAST_COMMIT_MS, 0, { ref: false })]);
    await Promise.all([lastCommit, this.#inbox.stopPulling()]);
    await this.#unmark?.();
    await this.#inbox.close();
  }

  async #run(): Promise<void> {
    while (!this.#closing.signal.aborted) {
      const batch = this.#turns.next(this.#inbox.held);
      if (batch.length === 0) await this.#idle();
      else if (isSuspect(batch[0])) await this.#try(batch[0]);
      else await this.#commit(batch);
    }
  }

  async #idle(): Promise<void> {
    await new Promise<void>((resolve) => {
      const timer = setTimeout(resolve, IDLE_MS);
      this.#inbox.onArrival = () => resolve(clearTimeout(timer));
    });
    await new Promise(setImmediate); // lets the messages of this turn of the loop join
  }

  async #try(suspect: Delivery): Promise<void> {
    try {
      await this.#trials.checkRecord(suspect);
    } catch (poison) {
      return this.#setAside(suspect, poison as Poison);
    }
    // To be killed while waiting for a store that is away says nothing about the message.
    if (this.#turns.doesStoreWork) this.#unmark = await this.#trials.mark(suspect);
    await this.#commit([suspect]);
    await this.#unmark?.();
    this.#unmark = undefined;
  }

  async #commit(offered: readonly Delivery[]): Promise<void> {
    const { batch, spans } = await this.#decode(offered);
    if (batch.length === 0) return;
    const purpose = purposeOf(batch[0].message);
    try {
      await this.writer[purpose](spans);
    } catch (error) {
      return this.#afterFailure(batch, (error as Error).message);
    }
    // An empty commit says nothing about the store.
    if (spans.length > 0) this.#turns.noteSuccess(purpose);
    this.#books.noteCommit('ok');
    const outcome = purpose === 'write' ? 'stored' : 'counted';
    for (const delivery of batch) this.#inbox.acknowledge(delivery, outcome);
  }

  async #decode(offered: readonly Delivery[]): Promise<{ batch: Delivery[]; spans: Span[] }> {
    const batch: Delivery[] = [];
    const runs: Span[][] = [];
    let bytes = 0;
    for (const delivery of offered) {
      if (bytes >= MAX_COMMIT_BYTES) break;
      try {
        const { spans, inflatedBytes } = await contentOf(delivery.message);
        batch.push(delivery);
        runs.push(spans);
        bytes += inflatedBytes;
      } catch (poison) {
        await this.#setAside(delivery, poison as Poison);
      }
    }
    return { batch, spans: ([] as Span[]).concat(...runs) };
  }

  async #afterFailure(batch: readonly Delivery[], reason: string): Promise<void> {
    const [inbox, turns] = [this.#inbox, this.#turns];
    this.#books.noteCommit('failed');
    this.#log.warn('A commit has failed, and its spans stay in the queue', { reason });
    turns.noteFailure(batch);
    if (turns.timesBlamed(batch[0]) >= MAX_BLAMED_FAILURES) {
      const why = `The store refused it ${MAX_BLAMED_FAILURES} times while it took others: ${reason}`;
      await this.#setAside(batch[0], new Poison('store_refused', why));
    } else if (inbox.isFull && turns.haveAllFailedAlone(inbox.held)) {
      // Only a new message can tell a store that is down from an inbox full of poison.
      inbox.handBack(batch[0], COME_AGAIN_MS);
    }
    await sleep(turns.pauseMs, undefined, { signal: this.#closing.signal }).catch(() => {});
  }

  async #setAside(delivery: Delivery, poison: Poison): Promise<void> {
    const { id, message } = delivery;
    try {
      await new SetAsideStream(this.link.session(), this.link.names).add(message, id, poison);
    } catch (error) {
      const details = { poison: poison.message, reason: reasonOf(error) };
      this.#log.warn('A message cannot be set aside, and stays in the queue', details);
      return this.#inbox.handBack(delivery, COME_AGAIN_MS);
    }
    this.#inbox.acknowledge(delivery, 'set_aside');
    this.#books.poisons.inc({ cause: poison.kind });
    this.context.log.error(
      { cause: poison.kind, reason: poison.message, spans: spanCountOf(message) },
      'A message is set aside; "spanline set-aside list" shows it',
    );
  }
}
