import type { ServiceContext } from '../../../service/context';
import { RateLimitedLog } from '../../../service/log';
import { MetricFactory } from '../../../service/metrics';
import type { Closable } from '../../../service/shutdown';
import { Rendezvous } from '../trace-hash';
import { Peer, type PeerClient } from './peer';

const TICK_MS = 125;

/**
 * Says which collector decides each trace. A collector goes by the id that it answers with and not
 * by its address, so it knows itself, and two names for one address are one peer.
 */
export class Peers implements Closable {
  readonly #rateLimitedLog: RateLimitedLog;
  readonly #ticker = setInterval(() => void this.refresh(), TICK_MS).unref();
  readonly #reportedErrors = new WeakMap<Peer, string | undefined>();
  #byClient = new Map<PeerClient, Peer>();
  #deciders = new Map<string, Peer>();
  #rendezvous = new Rendezvous(this.#deciders);

  /** @param clients those of the moment; one that stays must be the same object */
  constructor(
    private readonly context: Pick<ServiceContext, 'log' | 'metrics' | 'isReady'>,
    private readonly ownId: string,
    private readonly clients: () => readonly PeerClient[],
  ) {
    this.#rateLimitedLog = new RateLimitedLog(context.log);
    const metrics = new MetricFactory(context.metrics, 'tail');
    metrics.gauge('deciders', 'Collectors that share out the traces.', () => this.#deciders.size);
    metrics.gauge(
      'is_decider',
      '1 if this collector is one of them.',
      () => +this.#deciders.has(ownId),
    );
  }

  /** Undefined for this collector, which also has every trace while no peer is up. */
  ownerOf(traceId: string): Peer | undefined {
    const owner = this.#rendezvous.ownerOf(traceId);
    return owner?.id === this.ownId ? undefined : owner;
  }

  /** Follows the clients, and checks the peers whose time has come. */
  async refresh(): Promise<void> {
    const peerOf = (client: PeerClient): Peer =>
      this.#byClient.get(client) ?? new Peer(client, () => this.#chooseDeciders());
    this.#byClient = new Map(this.clients().map((client) => [client, peerOf(client)]));
    this.#chooseDeciders();
    const due = [...this.#byClient.values()].filter(({ isDue }) => isDue);
    await Promise.all(due.map((peer) => this.#check(peer)));
  }

  async close(): Promise<void> {
    clearInterval(this.#ticker);
  }

  async #check(peer: Peer): Promise<void> {
    // Until it is ready, a collector finds itself down, which is no news.
    const wasReady = this.context.isReady();
    const isFirstToAsk = !peer.isBeingChecked;
    await peer.check();
    if (!wasReady || !isFirstToAsk || !this.context.isReady()) return;
    const { lastError: reason, client } = peer;
    if (reason && reason !== this.#reportedErrors.get(peer)) {
      this.context.log.warn(
        { peer: client.name, reason },
        'A collector in --tail-peers is down; the others take its traces',
      );
    }
    this.#reportedErrors.set(peer, reason);
    if (!peer.looksLikeLoadBalancer) return;
    this.#rateLimitedLog.warn(
      'Several collectors answer at one address, which splits traces. Name each in --tail-peers, not their load balancer',
      { peer: client.name },
    );
  }

  #chooseDeciders(): void {
    const up = [...this.#byClient.values()].filter(({ id }) => id);
    const bestRank = Math.min(...up.map(({ client }) => client.rank));
    const best = up.filter(({ client }) => client.rank === bestRank);
    const deciders = new Map(best.map((peer) => [peer.id as string, peer]));
    const isSame = [...deciders].every(([id, peer]) => this.#deciders.get(id) === peer);
    if (isSame && deciders.size === this.#deciders.size) return;
    this.#deciders = deciders;
    this.#rendezvous = new Rendezvous(deciders);
    const names = [...deciders.values()].map(({ client }) => client.name);
    const self = deciders.get(this.ownId)?.client.name ?? 'none of them';
    this.context.log.info({ deciders: names, self }, 'The deciders of tail sampling have changed');
  }
}
