import type { StreamConfig, StreamInfo } from '@nats-io/jetstream';
import type { NatsConnection } from '@nats-io/transport-node';
import type { Gauge } from 'prom-client';
import { pause, waitAtMost } from '../../service/backoff';
import { RateLimitedLog } from '../../service/log';
import { MetricFactory } from '../../service/metrics';
import type { Closable } from '../../service/shutdown';
import type { Telemetry } from '../../service/telemetry';
import { connectToAny, type NatsAccess, reasonOf, type Session, sessionOf } from './session';
import { Code, ensureStreams, GROUP, hasCode, namesOf, type StreamSettings } from './streams';

const RETRY_MS = 500;
const WATCH_MS = 2000;
const FIRST_TRY_MS = 5000;
/** The format's headers, the id, and the reason of a dead letter. */
const HEADER_BYTES = 1024;
const MIN_PAYLOAD_BYTES = 8192;

/** Keeps a connection to NATS open, creates missing streams, and watches how much they hold. */
export class NatsConnector implements Closable {
  readonly names: ReturnType<typeof namesOf>;
  /** The most that a message's body may have. */
  maxBodyBytes = 0;
  readonly #log: RateLimitedLog;
  readonly #gauges: QueueGauges;
  readonly #closing = new AbortController();
  #running: Promise<void> | undefined;
  #connection: NatsConnection | undefined;
  #session: Session | undefined;
  #problem = 'it is not connected yet';
  #lostAtMs = Number.NEGATIVE_INFINITY;
  #onTried = (): void => {};

  private constructor(
    private readonly context: Telemetry,
    private readonly access: NatsAccess,
    private readonly settings: StreamSettings,
  ) {
    this.names = namesOf(settings.name);
    this.#log = new RateLimitedLog(context.log);
    this.#gauges = new QueueGauges(new MetricFactory(context.metrics, 'queue'));
  }

  /** Resolves after the first attempt, even if it failed. */
  static async open(
    context: Telemetry,
    access: NatsAccess,
    settings: StreamSettings,
  ): Promise<NatsConnector> {
    const connector = new NatsConnector(context, access, settings);
    await new Promise<void>((resolve) => {
      connector.#onTried = resolve;
      setTimeout(resolve, FIRST_TRY_MS).unref();
      connector.#running = connector.#keepConnected();
    });
    return connector;
  }

  /** Throws, with the reason, while there is none. */
  session(): Session {
    if (this.#session) return this.#session;
    throw new Error(this.#problem);
  }

  /** For how long there has been no session. */
  get downMs(): number {
    return this.#session ? 0 : performance.now() - this.#lostAtMs;
  }

  async close(): Promise<void> {
    this.#closing.abort();
    const flushed = this.#connection?.flush().catch(() => {});
    await waitAtMost(1000, flushed);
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
        this.#problem = reasonOf(error);
        this.#reportProblem();
      }
      await this.#connection?.close();
      this.#onTried();
      await pause(RETRY_MS * (0.5 + Math.random()), signal);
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
        this.#reportProblem(reasonOf(error));
      });
      this.#onTried();
      await pause(WATCH_MS, ended.signal);
    }
    throw ended.signal.reason;
  }

  async #watch({ manager, connection }: Session): Promise<void> {
    const { spans, deadLetters } = this.names;
    const info = await manager.streams.info(spans.stream);
    this.#takeLimits(connection, info.config);
    this.#gauges.show(info);
    if (this.settings.redeliverAfterMs === undefined) return;
    this.#gauges.showDeadLetters(await manager.streams.info(deadLetters.stream));
    await manager.consumers.info(spans.stream, GROUP);
  }

  #takeLimits({ info }: NatsConnection, { max_msg_size, max_bytes }: StreamConfig): void {
    // A message must also fit the dead-letter stream, which is an eighth of the size.
    const limits = [info?.max_payload ?? 0, max_msg_size, Math.floor(max_bytes / 16)];
    const payload = Math.min(...limits.filter((limit) => limit > 0));
    if (payload < MIN_PAYLOAD_BYTES) {
      throw new Error(`NATS takes messages of ${payload} bytes. Raise max_payload to 8KB or more`);
    }
    this.maxBodyBytes = payload - HEADER_BYTES;
  }

  #reportProblem(reason = this.#problem): void {
    this.#gauges.showUnreachable();
    if (this.#closing.signal.aborted) return;
    this.context.failures.record({ stage: 'queue', cause: 'down' }, reason);
    this.#log.warn('Cannot use the queue in --queue. Retrying', { reason });
  }
}

/** What the streams hold, which is the same from every process. */
class QueueGauges {
  readonly #up: Gauge;
  readonly #messages: Gauge;
  readonly #bytes: Gauge;
  readonly #age: Gauge;
  readonly #maxBytes: Gauge;
  #deadLetters: Gauge | undefined;

  constructor(private readonly metrics: MetricFactory) {
    this.#up = metrics.gauge('up', '1, or 0 while the queue does not answer and its lag is stale.');
    this.#messages = metrics.gauge('lag_messages', 'Messages that no ingester has committed yet.');
    this.#bytes = metrics.gauge('lag_bytes', 'What those messages take in the stream.');
    this.#age = metrics.gauge('lag_seconds', 'The age of the oldest of those messages.');
    this.#maxBytes = metrics.gauge(
      'max_bytes',
      'The most that the stream may take; 0 for no limit.',
    );
  }

  show({ state, config }: StreamInfo): void {
    const ageMs = state.messages > 0 ? Date.now() - Date.parse(state.first_ts) : 0;
    this.#up.set(1);
    this.#messages.set(state.messages);
    this.#bytes.set(state.bytes);
    this.#age.set(Math.max(0, ageMs / 1000));
    this.#maxBytes.set(Math.max(0, config.max_bytes));
  }

  showDeadLetters({ state }: StreamInfo): void {
    this.#deadLetters ??= this.metrics.gauge(
      'set_aside_messages',
      'Messages in the dead-letter queue.',
    );
    this.#deadLetters.set(state.messages);
  }

  showUnreachable(): void {
    this.#up.set(0);
  }
}
