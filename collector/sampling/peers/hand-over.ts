import { encodeOtlpProtobuf } from '../../../proto/otlp/protobuf-encoder';
import type { Span } from '../../../proto/span';
import type { Peer } from './peer';
import type { Peers } from './peers';
import { digestOf } from './recent-parts';

/** A failure this quick is the connection's, as when an idle one was closed, and no timeout. */
const QUICK_FAILURE_MS = 1000;
/** Ends the search while peers keep coming and going. */
const MAX_OWNERS_TRIED = 8;

export class HandOverError extends Error {}

/** What stays of a batch. */
interface Remainder {
  /** Any collector keeps these, so they need not travel. */
  readonly inShare: Span[];
  readonly owned: Span[];
  /** Of `owned`: the same as if a peer had sent them. */
  readonly digest: string | undefined;
}

/**
 * Gives the spans of other collectors' traces to them. It rejects only once nothing is under way.
 *
 * @param onTaken hears how many spans a peer has held or stored, also if another fails
 */
export async function handOver(
  spans: readonly Span[],
  policy: { isInShare(traceId: string): boolean },
  peers: Pick<Peers, 'ownerOf'>,
  onTaken: (spans: number) => void,
): Promise<Remainder> {
  const inShare: Span[] = [];
  const others: Span[] = [];
  for (const span of spans) (policy.isInShare(span.traceId) ? inShare : others).push(span);
  const routing = new Routing(peers, onTaken);
  await routing.route(others, 1);
  const owned = routing.ownParts.flat();
  const digest = owned.length > 0 ? digestOf(encodeOtlpProtobuf(owned)) : undefined;
  return { inShare, owned, digest };
}

/** One batch on its way to the owners of its traces. */
class Routing {
  readonly ownParts: Span[][] = [];

  constructor(
    private readonly peers: Pick<Peers, 'ownerOf'>,
    private readonly onTaken: (spans: number) => void,
  ) {}

  async route(spans: readonly Span[], turn: number): Promise<void> {
    const parts = new Map<Peer | undefined, Span[]>();
    let traceId = '';
    let part: Span[] = [];
    for (const span of spans) {
      if (span.traceId !== traceId) {
        traceId = span.traceId;
        const owner = this.peers.ownerOf(traceId);
        part = parts.get(owner) ?? [];
        parts.set(owner, part);
      }
      part.push(span);
    }
    const outcomes = await Promise.allSettled(
      [...parts].map(([owner, each]) =>
        owner ? this.#send(owner, each, turn) : void this.ownParts.push(each),
      ),
    );
    for (const outcome of outcomes) if (outcome.status === 'rejected') throw outcome.reason;
  }

  async #send(peer: Peer, spans: Span[], turn: number, mayRetry = true): Promise<void> {
    const { id, link } = peer;
    const startMs = performance.now();
    const answer = await peer
      .send(Buffer.from(encodeOtlpProtobuf(spans)))
      .catch(({ message }: Error) => ({ status: undefined, meaning: message }));
    const { status, meaning } = answer;
    if (status === 200) return this.onTaken(spans.length);
    if (status === 413 && spans.length > 1) {
      await this.route(spans.slice(0, spans.length >> 1), turn);
      return this.route(spans.slice(spans.length >> 1), turn);
    }
    // The owner would refuse them every time. Judged apart from their trace, they still have a chance.
    if (status === 413 || status === 400) return void this.ownParts.push(spans);

    const isQuick = performance.now() - startMs < QUICK_FAILURE_MS;
    if (peer.id === id) await peer.check();
    if (peer.id !== id && turn < MAX_OWNERS_TRIED) return this.route(spans, turn + 1);
    if (peer.id === id && !status && isQuick && mayRetry) {
      return this.#send(peer, spans, turn, false);
    }
    // An owner that is only busy keeps its traces: the next one would get just a part of each.
    throw new HandOverError(`${link.name}, which decides some of their traces: ${meaning}`);
  }
}
