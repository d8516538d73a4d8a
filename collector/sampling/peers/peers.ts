import { Gauge } from 'prom-client';
import type { Closable, ServiceContext } from '../../../service/context';
import { RateLimitedLog } from '../../../service/log';
import type { Link } from './peer';
import { Peer } from './peer';
import { Rendezvous } from './rendezvous';

const TICK_MS = 125;

/**
 * Says which collector decides each trace. A collector goes by the id that it answers with and not
 * by its address, so it knows itself, and two spellings of one address are one peer.
 */
export class Peers implements Closable {
  readonly #sparingLog: RateLimitedLog;
  readonly #ticker = setInterval(() => void this.refresh(), TICK_MS).unref();
  readonly #reportedFaults = new WeakMap<Peer, string | undefined>();
  #byLink = new Map<Link, Peer>();
  #deciders = new Map<string, Peer>();
  #rendezvous = new Rendezvous(this.#deciders);

  /** @param links those of the moment; one that stays must be the same object */
  constructor(
    private readonly context: Pick<ServiceContext, 'log' | 'metrics' | 'isReady'>,
    private readonly ownId: string,
    private readonly links: () => readonly Link[],
  ) {
    this.#sparingLog = new RateLimitedLog(context.log);
    const gauge = (name: string, help: string, value: () => number): Gauge =>
      new Gauge({
        name: `spanline_tail_${name}`,
        help,
        registers: [context.metrics],
        collect() {
          this.set(value());
        },
      });
    gauge('deciders', 'Collectors that share out the traces.', () => this.#deciders.size);
    gauge('is_decider', '1 if this collector is one of them.', () => +this.#deciders.has(ownId));
  }

  /** Undefined for this collector, which also has every trace while no peer is up. */
  ownerOf(traceId: string): Peer | undefined {
    const owner = this.#rendezvous.ownerOf(traceId);
    return owner?.id === this.ownId ? undefined : owner;
  }

  /** Follows the links, and checks the peers whose time has come. */
  async refresh(): Promise<void> {
    const peerOf = (link: Link): Peer =>
      this.#byLink.get(link) ?? new Peer(link, () => this.#chooseDeciders());
    this.#byLink = new Map(this.links().map((link) => [link, peerOf(link)]));
    this.#chooseDeciders();
    const due = [...this.#byLink.values()].filter(({ isDue }) => isDue);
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
    const { fault: reason, link } = peer;
    if (reason && reason !== this.#reportedFaults.get(peer)) {
      this.context.log.warn({ peer: link.name, reason }, 'A peer is down; others take its traces');
    }
    this.#reportedFaults.set(peer, reason);
    if (!peer.seemsBalancer) return;
    this.#sparingLog.warn(
      'Several collectors answer at one address, which splits traces. Name each in --tail-peers, not their load balancer',
      { peer: link.name },
    );
  }

  #chooseDeciders(): void {
    const up = [...this.#byLink.values()].filter(({ id }) => id);
    const bestRank = Math.min(...up.map(({ link }) => link.rank));
    const best = up.filter(({ link }) => link.rank === bestRank);
    const deciders = new Map(best.map((peer) => [peer.id as string, peer]));
    const isSame = [...deciders].every(([id, peer]) => this.#deciders.get(id) === peer);
    if (isSame && deciders.size === this.#deciders.size) return;
    this.#deciders = deciders;
    this.#rendezvous = new Rendezvous(deciders);
    const names = [...deciders.values()].map(({ link }) => link.name);
    const self = deciders.get(this.ownId)?.link.name ?? 'none of them';
    this.context.log.info({ deciders: names, self }, 'The deciders of tail sampling have changed');
  }
}
