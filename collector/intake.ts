import { randomBytes } from 'node:crypto';
import type { DecodedBatch } from '../proto/decoded-batch';
import type { Span } from '../proto/span';
import { weightOf } from '../proto/span-weight';
import { ClientLosses } from '../service/client-losses';
import type { ServiceContext } from '../service/context';
import { RateLimitedLog } from '../service/log';
import type { SpanWriter } from '../store/store';
import { IntakeMetrics } from './intake-metrics';
import { IntakeRoom, type Lane, type Reservation } from './intake-room';
import { DEFAULT_LIMITS, type Limits } from './limits';
import { checkRepeatedBytes } from './repeated-bytes';
import { HandOverError, handOver } from './sampling/peers/hand-over';
import type { Peers } from './sampling/peers/peers';
import { RecentParts } from './sampling/peers/recent-parts';
import { StoreHealth } from './sampling/peers/store-health';
import type { TailSettings } from './sampling/tail/held-traces';
import { TailSampler } from './sampling/tail/tail-sampler';
import { sanitize } from './sanitizers';
import { OversizeCutter } from './sanitizers/oversize';

export type Transport =
  'agent' | 'jaeger-http' | 'jaeger-grpc' | 'otlp-http' | 'otlp-grpc' | 'zipkin-http' | 'peer';

/** Hears of spans once they are committed. It must not change them. */
export type StoredListener = (spans: readonly Span[], wireBytes: number) => void;
/** Hears of every span that is acknowledged to a sender, wherever it goes and whether it is kept. */
export type AcceptedListener = (spans: readonly Span[]) => void;

/** Where spans go. What a queue has taken is not stored yet, and the metrics must not say so. */
export type Outlet = SpanWriter & { readonly isQueue?: boolean };

/** The sender should try again. Nothing of the batch was stored, unless a peer has its part. */
export class Unavailable extends Error {
  override readonly name = 'Unavailable';
  readonly retryAfterSeconds = 1;
}

type Batch = Pick<DecodedBatch, 'spans' | 'rejectedSpans' | 'rejectionReason'> &
  Partial<Pick<DecodedBatch, 'clientReport'>> & { readonly digest?: string };

/**
 * The one way into the store, whatever the transport: limit, redact, sanitize, hand over, sample,
 * write, count.
 */
export class Intake {
  /** What its peers know it by, for as long as the process runs. */
  readonly id = randomBytes(16).toString('hex');
  /** It comes before the cut, which could leave of a secret a part that no pattern knows. */
  redact: (spans: readonly Span[]) => void = () => {};
  readonly #log: RateLimitedLog;
  readonly #metrics: IntakeMetrics;
  readonly #listeners: StoredListener[] = [];
  readonly #acceptedListeners: AcceptedListener[] = [];
  readonly #clientLosses: ClientLosses;
  readonly #limitListeners: (() => void)[] = [];
  readonly #storeHealth = new StoreHealth();
  readonly #recentParts = new RecentParts();
  readonly #room: IntakeRoom;
  #limits: Limits;
  #tail: TailSampler | undefined;
  #peers: Pick<Peers, 'ownerOf'> | undefined;

  constructor(
    private readonly context: Pick<ServiceContext, 'log' | 'metrics'>,
    private readonly writer: Outlet,
    limits: Limits = DEFAULT_LIMITS,
    maxWaitingBytes?: number,
  ) {
    this.#limits = limits;
    this.#log = new RateLimitedLog(context.log);
    this.#metrics = new IntakeMetrics(context.metrics, writer.isQueue);
    this.#room = new IntakeRoom(() => this.#limits, maxWaitingBytes);
    this.#clientLosses = new ClientLosses(context.metrics, 'collector');
  }

  get canStore(): boolean {
    return !this.#storeHealth.isBroken;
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
    return this.#room.reserve(laneOf(transport), () => {
      this.#metrics.turnedAway.inc({ transport });
      this.#log.warn('Turned a request away: too much is coming in', { transport });
      throw new Unavailable('The collector has too much coming in. Send it again.');
    });
  }

  /**
   * Resolves once the batch's spans are committed, or held by tail sampling here or at a peer.
   * Otherwise rejects with `Unavailable`, or with `TooLargeError` before it has counted them.
   */
  async accept(transport: Transport, batch: Batch, wireBytes: number): Promise<void> {
    const { spans, rejectedSpans, rejectionReason, clientReport } = batch;
    checkRepeatedBytes(spans, this.#room.maxArrivingBytes);
    if (clientReport) this.#clientLosses.note(clientReport);
    const isFromPeer = transport === 'peer';
    const lane = laneOf(transport);
    if (isFromPeer) this.#metrics.ofPeers().takenOver.inc(spans.length + rejectedSpans);
    else this.#metrics.received.inc({ transport }, spans.length + rejectedSpans);
    if (rejectedSpans > 0) {
      this.#refuse('invalid', rejectedSpans, { transport, reason: rejectionReason });
    }
    if (!this.#room.mayWait(lane, wireBytes)) {
      this.#refuse('overload', spans.length, { transport });
      throw new Unavailable('The collector has too much waiting to be stored. Send it again.');
    }

    this.redact(spans);
    const cutter = new OversizeCutter(this.limits);
    for (const span of spans) {
      cutter.cut(span);
      sanitize(span);
    }
    this.#metrics.cut.inc(cutter.cutSpans);

    const endWait = this.#room.wait(lane, Math.max(wireBytes, cutter.weight));
    this.#metrics.waiting.inc(spans.length);
    let ownSpans = spans.length;
    const letGo = (count: number, as: 'handedOver' | 'repeated'): void => {
      ownSpans -= count;
      this.#metrics.waiting.dec(count);
      this.#metrics.ofPeers()[as].inc(count);
    };
    try {
      // Its own part comes last, so that nothing of it is kept if a peer fails.
      const { inShare, owned, digest } =
        this.#tail && this.#peers && !isFromPeer
          ? await handOver(spans, this.#tail, this.#peers, (count) => letGo(count, 'handedOver'))
          : { inShare: [], owned: spans, digest: batch.digest };
      const isRepeated = digest !== undefined && this.#recentParts.has(digest);
      if (isRepeated) letGo(owned.length, 'repeated');
      const fresh = isRepeated ? inShare : owned.concat(inShare);
      await (this.#tail ? this.#tail.admit(fresh) : this.#store(fresh, wireBytes));
      if (digest) this.#recentParts.add(digest);
    } catch (error) {
      this.#metrics.waiting.dec(ownSpans);
      const reason = (error as Error).message;
      const outletFailed = this.writer.isQueue ? 'queue_failed' : 'store_failed';
      const cause = error instanceof HandOverError ? 'peer_failed' : outletFailed;
      this.#refuse(cause, ownSpans, { transport, reason });
      throw new Unavailable(`The spans could not be stored: ${reason}`);
    } finally {
      endWait();
    }
    if (!isFromPeer) for (const listener of this.#acceptedListeners) listener(spans);
  }

  /** With tail sampling, each trace's spans then go to its owner. */
  shareTracesWith(peers: Pick<Peers, 'ownerOf'>): void {
    this.#peers = peers;
    this.#metrics.ofPeers();
  }

  /** Turns tail sampling on. Close the result after the receivers, and before the writer. */
  sampleTails(settings: TailSettings): TailSampler {
    const sampledOut = this.#metrics.sampledOut();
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
        this.#metrics.waiting.dec(spans.length);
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
    this.#metrics.malformed.inc({ transport });
    this.#log.warn('Refused a malformed request', { transport, sender, reason });
  }

  async #store(spans: readonly Span[], wireBytes: number): Promise<void> {
    await this.#storeHealth.watch(this.writer.write(spans));
    this.#metrics.stored.inc(spans.length);
    this.#metrics.waiting.dec(spans.length);
    for (const listener of this.#listeners) listener(spans, wireBytes);
  }

  #refuse(
    cause: 'invalid' | 'overload' | 'store_failed' | 'queue_failed' | 'peer_failed',
    spans: number,
    details: { transport: Transport; reason?: string },
  ): void {
    this.#metrics.refused.inc({ cause, transport: details.transport }, spans);
    this.#log.warn(`Refused spans: ${cause}`, { spans, ...details });
  }
}

function laneOf(transport: Transport): Lane {
  return transport === 'peer' ? 'peers' : 'senders';
}
