import type { Counter } from 'prom-client';
import { backoffMs, pause, waitAtMost } from '../backoff';
import type { Log } from '../log';
import { MetricFactory } from '../metrics';
import type { Closable } from '../shutdown';
import type { Telemetry } from '../telemetry';
import { MAX_MEMBERS, type Member, type Members, type Target } from './members';
import type { Source, SourceResolver } from './source';

const FIRST_RETRY_MS = 250;
/** How long a start or a reload waits for the first answers, so that it seldom begins with none. */
const FIRST_ANSWER_MS = 1000;

export type MetricNames = Readonly<Record<'prefix' | 'members', string>>;

const AGENT_METRICS: MetricNames = { prefix: 'agent', members: 'collectors' };

/** Keeps the members in step with their sources. A source that fails keeps what it last found. */
export class Discovery implements Closable {
  readonly #log: Log;
  readonly #lookups: Counter<'result'>;
  /** By the key of each source. */
  #found = new Map<string, readonly Target[]>();
  #following: AbortController[] = [];
  #leftOut = 0;

  constructor(
    { log, metrics }: Telemetry,
    private readonly members: Members,
    names = AGENT_METRICS,
  ) {
    this.#log = log;
    const factory = new MetricFactory(metrics, names.prefix);
    this.#lookups = factory.counter('lookups', 'Look-ups in DNS and in Consul.', 'result');
    factory.gauge(
      names.members,
      'Collectors that this process knows of.',
      () => members.all.length,
    );
  }

  /** Changes to these sources. One that it had before keeps its members meanwhile. */
  async follow(
    sources: readonly Source[],
    resolverOf: (source: Source) => SourceResolver,
  ): Promise<void> {
    this.#stop();
    const before = this.#found;
    this.#found = new Map();
    const answers: Promise<void>[] = [];
    for (const source of sources) {
      const key = JSON.stringify(source);
      if (this.#found.has(key)) continue;
      const isPlain = source.kind === 'url';
      this.#found.set(key, isPlain ? [{ url: source.url, rank: 0 }] : (before.get(key) ?? []));
      if (isPlain) continue;
      const stop = new AbortController();
      this.#following.push(stop);
      const resolver = resolverOf(source);
      answers.push(
        new Promise((done) => void this.#watch(key, source, resolver, stop.signal, done)),
      );
    }
    this.#publish();
    await waitAtMost(FIRST_ANSWER_MS, Promise.all(answers));
  }

  async close(): Promise<void> {
    this.#stop();
  }

  async #watch(
    key: string,
    { label: source }: Source,
    resolver: SourceResolver,
    signal: AbortSignal,
    onAnswer: () => void,
  ): Promise<void> {
    let failures = 0;
    let reported: string | undefined;
    while (!signal.aborted) {
      const { result, targets, reason } = await lookUp(resolver, signal);
      if (signal.aborted) return;
      this.#lookups.inc({ result });
      if (result === 'found') {
        if (reported) this.#log.info({ source }, 'Collectors can be found again');
        this.#found.set(key, targets);
        this.#publish();
      } else if (reason !== reported) {
        const kept = this.#found.get(key)?.length;
        this.#log.warn(
          { source, reason, kept },
          'Cannot find collectors. Those found earlier are still used',
        );
      }
      reported = reason;
      onAnswer();
      failures = result === 'found' ? 0 : failures + 1;
      const retryMs = backoffMs({ firstMs: FIRST_RETRY_MS, maxMs: resolver.maxRetryMs }, failures);
      // An empty answer is no reason to back off, and with no members none to wait long.
      const pauseMs = {
        found: resolver.pauseMs,
        empty: Math.min(resolver.pauseMs, retryMs),
        failed: retryMs,
      }[result];
      // Jitter keeps a fleet of agents from asking at the same moment.
      await pause(pauseMs * (1 + Math.random() / 4), signal);
    }
  }

  #publish(): void {
    const { joined, left, leftOut } = this.members.update([...this.#found.values()].flat());
    if (leftOut > 0 && leftOut !== this.#leftOut) {
      this.#log.warn({ leftOut }, `At most ${MAX_MEMBERS} collectors are used`);
    }
    this.#leftOut = leftOut;
    if (joined.length + left.length === 0) return;
    const names = (members: Member[]): string[] => members.map(({ name }) => name);
    const details = { joined: names(joined), left: names(left), count: this.members.all.length };
    this.#log.info(details, 'The collectors have changed');
  }

  #stop(): void {
    for (const stop of this.#following.splice(0)) stop.abort();
  }
}

interface Lookup {
  readonly result: 'found' | 'empty' | 'failed';
  readonly targets: Target[];
  readonly reason?: string;
}

async function lookUp(resolver: SourceResolver, stop: AbortSignal): Promise<Lookup> {
  // A signal of its own, so that listeners do not pile up on the one that lasts.
  const round = new AbortController();
  const abort = (): void => round.abort();
  stop.addEventListener('abort', abort);
  try {
    const targets = await resolver.find(round.signal);
    if (targets.length > 0) return { result: 'found', targets };
    return { result: 'empty', targets, reason: resolver.emptyReason };
  } catch (error) {
    return { result: 'failed', targets: [], reason: (error as Error).message };
  } finally {
    stop.removeEventListener('abort', abort);
  }
}
