import { Counter, Gauge } from 'prom-client';
import type { DecodedBatch } from '../proto/decoded-batch';
import type { Span } from '../proto/span';
import { weightOf } from '../proto/span-weight';
import { ClientLosses } from '../service/client-losses';
import type { ServiceContext } from '../service/context';
import { SparingLog } from '../service/log';
import type { SpanWriter } from '../store/store';
import { DEFAULT_LIMITS, type Limits } from './limits';
import { checkRepeatedBytes } from './repeated-bytes';
import type { TailSettings } from './sampling/tail/held-traces';
import { TailSampler } from './sampling/tail/tail-sampler';
import { sanitize } from './sanitizers';
import { OversizeCutter } from './sanitizers/oversize';

export type Transport =
  'agent' | 'jaeger-http' | 'jaeger-grpc' | 'otlp-http' | 'otlp-grpc' | 'zipkin-http';

/** Hears of spans once they are committed. It must not change them. */
export type StoredListener = (spans: readonly Span[], wireBytes: number) => void;
/** Hears of every span that is acknowledged, also of those that tail sampling will not keep. */
export type AcceptedListener = (spans: readonly Span[]) => void;

/** How much may wait for a commit, by its size on the wire. One batch is let in whatever its size. */
const MAX_WAITING_BYTES = 32 * 1024 * 1024;

/** Nothing of the batch was stored, and the sender should try again. */
export class Unavailable extends Error {
  override readonly name = 'Unavailable';
  readonly retryAfterSeconds = 1;
}

/** Memory for one body that is still coming in. */
export interface Reservation {
  /** Throws `Unavailable` when all bodies together would take too much. */
  grow(bytes: number): void;
  release(): void;
}

type Batch = Pick<DecodedBatch, 'spans' | 'rejectedSpans' | 'rejectionReason'> &
  Partial<Pick<DecodedBatch, 'clientReport'>>;

/**
 * The one way into the store, whatever the transport: limit, redact, sanitize, sample, write,
 * count.
 * At any moment, received = stored + waiting + refused + sampled out.
 */
export class Intake {
  /** It comes before the cut, which could leave of a secret a part that no pattern knows. */
  redact: (spans: readonly Span[]) => void = () => {};
  readonly #log: SparingLog;
  readonly #received: Counter<'transport'>;
  readonly #stored: Counter;
  readonly #refused: Counter<'cause' | 'transport'>;
  readonly #waiting: Gauge;
  readonly #malformed: Counter<'transport'>;
  readonly #listeners: StoredListener[] = [];
  readonly #acceptedListeners: AcceptedListener[] = [];
  readonly #turnedAway: Counter<'transport'>;
  readonly #cut: Counter;
  readonly #clientLosses: ClientLosses;
  readonly #limitListeners: (() => void)[] = [];
  #limits: Limits;
  #tail: TailSampler | undefined;
  #waitingBytes = 0;
  #arrivingBytes = 0;

  constructor(
    private readonly context: Pick<ServiceContext, 'log' | 'metrics'>,
    private readonly writer: SpanWriter,
    limits: Limits = DEFAULT_LIMITS,
    private readonly maxWaitingBytes = MAX_WAITING_BYTES,
  ) {
    this.#limits = limits;
    const registers = [context.metrics];
    this.#log = new SparingLog(context.log);
    this.#received = new Counter({
      name: 'spanline_collector_spans_received_total',
      help: 'Spans in the batches that could be decoded.',
      labelNames: ['transport'],
      registers,
    });
    this.#stored = new Counter({
      name: 'spanline_collector_spans_stored_total',
      help: 'Spans committed to the store.',
      registers,
    });
    this.#refused = new Counter({
      name: 'spanline_collector_spans_refused_total',
      help: 'Spans not stored. Their sender was told.',
      labelNames: ['cause', 'transport'],
      registers,
    });
    this.#waiting = new Gauge({
      name: 'spanline_collector_spans_waiting',
      help: 'Spans waiting for their commit, or for tail sampling to decide.',
      registers,
    });
    this.#cut = new Counter({
      name: 'spanline_collector_spans_truncated_total',
      help: 'Spans that were cut down to the limits, and marked.',
      registers,
    });
    this.#turnedAway = new Counter({
      name: 'spanline_collector_overloaded_requests_total',
      help: 'Requests refused unread, to be sent again, because too much was coming in or waiting.',
      labelNames: ['transport'],
      registers,
    });
    this.#clientLosses = new ClientLosses(context.metrics, 'collector');
    this.#malformed = new Counter({
      name: 'spanline_collector_malformed_requests_total',
      help: 'Requests refused because their body could not be read.',
      labelNames: ['transport'],
      registers,
    });
  }

  get limits(): Limits {
    return this.#limits;
  }

  set limits(limits: Limits) {
    this.#limits = limits;
    for (const listener of this.#limitListeners) listener();
  }

  onNewLimits(listener: () => void): void {
    this.#limitListeners.push(listener);
  }

  /** Throws `Unavailable` at once while the intake is full, which spares the work of decoding. */
  reserve(transport: Transport): Reservation {
    let held = 0;
    const grow = (bytes: number): void => {
      if (
        this.#arrivingBytes + bytes > this.#maxArrivingBytes ||
        this.#waitingBytes > this.maxWaitingBytes
      ) {
        this.#turnedAway.inc({ transport });
        this.#log.warn('Turned a request away: too much is coming in', { transport });
        throw new Unavailable('The collector has too much coming in. Send it again.');
      }
      held += bytes;
      this.#arrivingBytes += bytes;
    };
    const release = (): void => {
      this.#arrivingBytes -= held;
      held = 0;
    };
    return { grow, release };
  }

  /**
   * Resolves once the batch's spans are committed, or held by tail sampling. Otherwise rejects with
   * `Unavailable`, or with `TooLargeError` before it has counted them.
   */
  async accept(transport: Transport, batch: Batch, wireBytes: number): Promise<void> {
    const { spans, rejectedSpans, rejectionReason, clientReport } = batch;
    checkRepeatedBytes(spans, this.#maxArrivingBytes);
    if (clientReport) this.#clientLosses.note(clientReport);
    this.#received.inc({ transport }, spans.length + rejectedSpans);
    if (rejectedSpans > 0) {
      this.#refuse('invalid', rejectedSpans, { transport, reason: rejectionReason });
    }
    if (this.#waitingBytes > 0 && this.#waitingBytes + wireBytes > this.maxWaitingBytes) {
      this.#refuse('overload', spans.length, { transport });
      throw new Unavailable('The collector has too much waiting to be stored. Send it again.');
    }

    this.redact(spans);
    const cutter = new OversizeCutter(this.limits);
    for (const span of spans) {
      cutter.cut(span);
      sanitize(span);
    }
    this.#cut.inc(cutter.cutSpans);

    const weight = Math.max(wireBytes, cutter.weight);
    this.#waitingBytes += weight;
    this.#waiting.inc(spans.length);
    try {
      await (this.#tail ? this.#tail.admit(spans) : this.#store(spans, wireBytes));
    } catch (error) {
      this.#waiting.dec(spans.length);
      const reason = (error as Error).message;
      this.#refuse('store_failed', spans.length, { transport, reason });
      throw new Unavailable(`The spans could not be stored: ${reason}`);
    } finally {
      this.#waitingBytes -= weight;
    }
    for (const listener of this.#acceptedListeners) listener(spans);
  }

  /** Turns tail sampling on. Close the result after the receivers, and before the writer. */
  sampleTails(settings: TailSettings): TailSampler {
    const sampledOut = new Counter({
      name: 'spanline_collector_spans_sampled_out_total',
      help: 'Spans that tail sampling did not keep. The charts count them.',
      registers: [this.context.metrics],
    });
    this.#tail = new TailSampler(this.context, settings, {
      store: (spans) =>
        this.#store(
          spans,
          spans.reduce((bytes, span) => bytes + weightOf(span), 0),
        ),
      sampleOut: async (spans) => {
        // Not tried again: a part of them may have been counted.
        await this.writer.count(spans).catch(({ message }: Error) => {
          this.#log.warn('The charts lack spans that were sampled out', { reason: message });
        });
        sampledOut.inc(spans.length);
        this.#waiting.dec(spans.length);
      },
    });
    return this.#tail;
  }

  onAccepted(listener: AcceptedListener): void {
    this.#acceptedListeners.push(listener);
  }

  onStored(listener: StoredListener): void {
    this.#listeners.push(listener);
  }

  /** Records a request that never became a batch. */
  noteMalformed(transport: Transport, reason: string, sender: string | undefined): void {
    this.#malformed.inc({ transport });
    this.#log.warn('Refused a malformed request', { transport, sender, reason });
  }

  async #store(spans: readonly Span[], wireBytes: number): Promise<void> {
    await this.writer.write(spans);
    this.#stored.inc(spans.length);
    this.#waiting.dec(spans.length);
    for (const listener of this.#listeners) listener(spans, wireBytes);
  }

  get #maxArrivingBytes(): number {
    return 4 * Math.max(this.limits.maxBodyBytes, DEFAULT_LIMITS.maxBodyBytes);
  }

  #refuse(
    cause: 'invalid' | 'overload' | 'store_failed',
    spans: number,
    details: { transport: Transport; reason?: string },
  ): void {
    this.#refused.inc({ cause, transport: details.transport }, spans);
    this.#log.warn(`Refused spans: ${cause}`, { spans, ...details });
  }
}
