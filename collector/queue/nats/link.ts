import { setTimeout as sleep } from 'node:timers/promises';
import type { StreamConfig } from '@nats-io/jetstream';
import type { NatsConnection } from '@nats-io/transport-node';
import type { Closable, ServiceContext } from '../../../service/context';
import { RateLimitedLog } from '../../../service/log';
import { connectToAny, type NatsAccess } from './connect';
import { QueueGauges } from './queue-gauges';
import { reasonOf, type Session, sessionOf } from './session';
import { Code, ensureStreams, GROUP, hasCode, namesOf, type StreamSettings } from './streams';

const RETRY_MS = 500;
const WATCH_MS = 2000;
const FIRST_TRY_MS = 5000;
/** The format's headers, the id, and the reason of a message that is set aside. */
const HEADER_BYTES = 1024;
const MIN_PAYLOAD_BYTES = 8192;

/** Keeps a connection to NATS and the streams in being, and watches how much they hold. */
export class Link implements Closable {
  readonly names: ReturnType<typeof namesOf>;
  /** The most that a message's body may have. */
  maxBodyBytes = 0;
  readonly #log: RateLimitedLog;
  readonly #gauges: QueueGauges;
  readonly #closing = new AbortController();
  #running: Promise<void> | undefined;
  #connection: NatsConnection | undefined;
  #session: Session | undefined;
  #fault = 'it is not connected yet';
  #lostAtMs = Number.NEGATIVE_INFINITY;
  #onTried = (): void => {};

  private constructor(
    private readonly context: Pick<ServiceContext, 'log' | 'metrics'>,
    private readonly access: NatsAccess,
    private readonly settings: StreamSettings,
  ) {
    this.names = namesOf(settings.name);
    this.#log = new RateLimitedLog(context.log);
    this.#gauges = new QueueGauges(context.metrics);
  }

  /** Resolves after the first try, whatever came of it. */
  static async open(
    context: Pick<ServiceContext, 'log' | 'metrics'>,
    access: NatsAccess,
    settings: StreamSettings,
  ): Promise<Link> {
    const link = new Link(context, access, settings);
    await new Promise<void>((resolve) => {
      link.#onTried = resolve;
      setTimeout(resolve, FIRST_TRY_MS).unref();
      link.#running = link.#keepConnected();
    });
    return link;
  }

  /** Throws, with the reason, while there is none. */
  session(): Session {
    if (this.#session) return this.#session;
    throw new Error(this.#fault);
  }

  /** For how long there has been no session. */
  get downMs(): number {
    return this.#session ? 0 : performance.now() - this.#lostAtMs;
  }

  async close(): Promise<void> {
    this.#closing.abort();
    const flushed = this.#connection?.flush().catch(() => {});
    await Promise.race([flushed, sleep(1000, undefined, { ref: false })]);
    await this.#connection?.close();
    await this.#running;
  }

  async #keepConnected(): Promise<void> {
    const { signal } = this.#closing;
    while (!signal.aborted) {
      try {
        this.#connection = await connectToAny(this.access);
        await this.#use(this.#connection);
      } catch (error) {
        if (this.#session) this.#lostAtMs = performance.now();
        this.#session = undefined;
        this.#fault = reasonOf(error);
        this.#noteFault();
      }
      await this.#connection?.close();
      this.#onTried();
      await sleep(RETRY_MS * (0.5 + Math.random()), undefined, { signal }).catch(() => {});
    }
  }

  async #use(connection: NatsConnection): Promise<void> {
    const ended = new AbortController();
    connection.closed().then((error) => ended.abort(error ?? new Error('the connection was lost')));
    if (this.#closing.signal.aborted) return;
    const session = await sessionOf(connection);
    const config = await ensureStreams(session.manager, this.settings);
    this.#takeLimits(connection, config);
    this.#session = session;
    const { name: stream, num_replicas: replicas, max_bytes: maxBytes } = config;
    const server = connection.getServer();
    this.context.log.info({ server, stream, replicas, maxBytes }, 'Connected to the queue');
    while (!ended.signal.aborted) {
      await this.#watch(session).catch((error) => {
        // What was deleted is made again with the next connection.
        if (hasCode(error, Code.streamNotFound, Code.consumerNotFound)) throw error;
        this.#noteFault(reasonOf(error));
      });
      this.#onTried();
      await sleep(WATCH_MS, undefined, { signal: ended.signal }).catch(() => {});
    }
    throw ended.signal.reason;
  }

  async #watch({ manager, connection }: Session): Promise<void> {
    const { spans, aside } = this.names;
    const info = await manager.streams.info(spans.stream);
    this.#takeLimits(connection, info.config);
    this.#gauges.show(info);
    if (this.settings.redeliverAfterMs === undefined) return;
    this.#gauges.showSetAside(await manager.streams.info(aside.stream));
    await manager.consumers.info(spans.stream, GROUP);
  }

  #takeLimits({ info }: NatsConnection, { max_msg_size, max_bytes }: StreamConfig): void {
    // A message must also fit the stream for what is set aside, which has an eighth of the room.
    const limits = [info?.max_payload ?? 0, max_msg_size, Math.floor(max_bytes / 16)];
    const payload = Math.min(...limits.filter((limit) => limit > 0));
    if (payload < MIN_PAYLOAD_BYTES) {
      throw new Error(`NATS takes messages of ${payload} bytes. Raise max_payload to 8KB or more`);
    }
    this.maxBodyBytes = payload - HEADER_BYTES;
  }

  #noteFault(reason = this.#fault): void {
    this.#gauges.showUnreachable();
    if (this.#closing.signal.aborted) return;
    this.#log.warn('The queue cannot be used, and is tried again', { reason });
  }
}
