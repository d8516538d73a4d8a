import type { Span } from '../../../proto/span';
import type { Closable, ServiceContext } from '../../../service/context';
import { RateLimitedLog } from '../../../service/log';
import { StoreError } from '../../../store/store';
import { HeldTraces, type TailSettings } from './held-traces';
import { tailMetrics } from './tail-metrics';

/** Where each span ends up, once. */
interface Outlet {
  /** If it rejects, nothing was stored. */
  store(spans: readonly Span[]): Promise<void>;
  sampleOut(spans: readonly Span[]): Promise<void>;
}

const TICK_MS = 100;
const FIRST_RETRY_MS = 100;
const MAX_RETRY_MS = 1000;
const TRIES_AT_SHUTDOWN = 3;

/**
 * Stores at once the spans whose trace is known to be kept, and holds the others until it is
 * decided. One loop takes them from there, so a slow store slows the senders and piles up nothing.
 */
export class TailSampler implements Closable {
  readonly #held: HeldTraces;
  readonly #log: RateLimitedLog;
  readonly #ticker = setInterval(() => this.#startDraining(), TICK_MS).unref();
  readonly #admissions = new Set<Promise<void>>();
  /** The intake bounds these, by the size of their batches. */
  readonly #waitingForRoom: (() => void)[] = [];
  #draining: Promise<void> | undefined;
  /** Set while spans that were acknowledged cannot be written. */
  #failure: Error | undefined;
  #isClosing = false;
  #triesLeftAtShutdown = TRIES_AT_SHUTDOWN;
  #lostSpans = 0;

  constructor(
    context: Pick<ServiceContext, 'log' | 'metrics'>,
    settings: TailSettings,
    private readonly outlet: Outlet,
  ) {
    this.#log = new RateLimitedLog(context.log);
    const note = tailMetrics(context.metrics, () => this.#held.bytes);
    this.#held = new HeldTraces(settings, (event) => {
      note(event);
      if (event !== 'early') return;
      this.#log.warn('Decided a trace before --tail-wait was over, for lack of memory', {});
    });
  }

  /** Resolves once each span is stored or held. If it rejects, none is, and they may come again. */
  admit(spans: readonly Span[]): Promise<void> {
    const admission = this.#admit(spans).finally(() => this.#admissions.delete(admission));
    this.#admissions.add(admission);
    return admission;
  }

  /** Every collector keeps such a trace, whichever of its spans it gets. */
  isInShare(traceId: string): boolean {
    return this.#held.isInShare(traceId);
  }

  changePolicy(policy: Pick<TailSettings, 'keep' | 'share'>): void {
    this.#held.changePolicy(policy);
  }

  /** Decides all that is held, with the spans that it has. */
  async close(): Promise<void> {
    this.#isClosing = true;
    clearInterval(this.#ticker);
    await Promise.allSettled(this.#admissions);
    await this.#draining;
    await this.#drain();
    if (this.#lostSpans === 0) return;
    throw new StoreError(
      `Spans that tail sampling kept are lost (${this.#lostSpans}): ${this.#failure?.message}`,
    );
  }

  async #admit(spans: readonly Span[]): Promise<void> {
    if (this.#isClosing) throw new StoreError('The collector is stopping.');
    if (this.#failure) throw this.#failure;
    const others = byTrace(spans);
    for (const [traceId, part] of others) if (this.#held.keeps(part)) others.delete(traceId);
    const kept = spans.filter((span) => !others.has(span.traceId));
    // First, so that a batch which is refused and sent again is not held twice.
    if (kept.length > 0) await this.outlet.store(kept);
    const nowMs = performance.now();
    for (const part of others.values()) this.#held.hold(part, nowMs);
    if (!this.#held.isOverfull || this.#failure) return;
    await new Promise<void>((resolve) => {
      this.#waitingForRoom.push(resolve);
      this.#startDraining();
    });
  }

  #startDraining(): void {
    this.#draining ??= this.#drain().finally(() => {
      this.#draining = undefined;
      if (this.#waitingForRoom.length > 0) this.#startDraining();
    });
  }

  async #drain(): Promise<void> {
    for (;;) {
      await new Promise(setImmediate);
      if (!this.#held.isOverfull) this.#letSendersGo();
      const isLast = this.#isClosing && this.#admissions.size === 0;
      const round = this.#held.takeRound(isLast ? Number.POSITIVE_INFINITY : performance.now());
      if (!round) return;
      if (round.dropped.length > 0) await this.outlet.sampleOut(round.dropped);
      if (round.kept.length > 0) await this.#storePatiently(round.kept);
    }
  }

  async #storePatiently(spans: readonly Span[]): Promise<void> {
    for (let pauseMs = FIRST_RETRY_MS; this.#triesLeftAtShutdown > 0; pauseMs *= 2) {
      try {
        await this.outlet.store(spans);
        this.#failure = undefined;
        return;
      } catch (error) {
        this.#failure = error as Error;
        this.#log.warn('Cannot store the spans that tail sampling kept; trying again', {
          reason: this.#failure.message,
        });
        // Theirs are held already. Those who come next are refused.
        this.#letSendersGo();
        if (this.#isClosing) this.#triesLeftAtShutdown--;
        await new Promise((resolve) => setTimeout(resolve, Math.min(pauseMs, MAX_RETRY_MS)));
      }
    }
    this.#lostSpans += spans.length;
  }

  #letSendersGo(): void {
    for (const resolve of this.#waitingForRoom.splice(0)) resolve();
  }
}

function byTrace(spans: readonly Span[]): Map<string, Span[]> {
  const parts = new Map<string, Span[]>();
  for (const span of spans) {
    const part = parts.get(span.traceId);
    if (part) part.push(span);
    else parts.set(span.traceId, [span]);
  }
  return parts;
}
