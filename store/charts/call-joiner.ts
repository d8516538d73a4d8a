import { SpanKind } from '../../proto/span';
import { NO_NODE, typeOfNode } from './node-names';
import type { PendingCounts } from './pending-counts';
import { Field, Flag, KIND_MASK, LINK_KIND, NONE, SpanRing } from './span-ring';

/** Both ends of a call may share an id, as may a message's consumers. More than this means bad ids. */
const MAX_WITH_ONE_KEY = 16;

/**
 * Finds the caller of each span, whichever of the two comes first. Each call is counted as soon as
 * anything is known of it, and taken back when a later span shows more. For example:
 *
 *     a client span of A names the peer "billing"    +1 for A → billing
 *     its child comes, a server span of B            -1 for A → billing, +1 for A → B
 *
 * So the counts never wait for a span that may not come, and end up the same in any order.
 */
export class CallJoiner {
  /** Off while spans that were counted before are read again. */
  isCounting = true;
  readonly #recent: SpanRing;
  /** Spans that have left `#recent` with no parent yet. */
  readonly #orphans: SpanRing;

  constructor(
    private readonly counts: PendingCounts,
    capacity: number,
  ) {
    this.#recent = new SpanRing(capacity);
    this.#orphans = new SpanRing(capacity / 4);
  }

  /** @param span its `Field`s */
  add(span: Int32Array): 'copy' | 'joined' | 'waiting' {
    const recent = this.#recent;
    const { fields } = recent;
    const [high, low] = [span[Field.KeyHigh], span[Field.KeyLow]];
    let sameKeyCount = 0;
    for (let at = recent.withKey(high, low); at !== NONE; at = recent.withKey(high, low, at)) {
      if (fields[at + Field.Fingerprint] === span[Field.Fingerprint]) return 'copy';
      if (++sameKeyCount === MAX_WITH_ONE_KEY) return 'joined';
    }
    const { leaving } = recent;
    if (leaving !== NONE && isWaiting(fields, leaving)) this.#orphans.add(fields, leaving);

    const added = recent.add(span, 0);
    this.#countPeer(fields, added, 1);
    for (let at = added; at !== NONE; ) {
      this.#join(fields, at);
      at = sameKeyCount > 0 ? recent.withKey(high, low, at) : NONE;
    }
    this.#joinChildren(recent, high, low);
    this.#joinChildren(this.#orphans, high, low);
    return isWaiting(fields, added) ? 'waiting' : 'joined';
  }

  /** Speeds up adding the spans that have these keys. */
  prefetch(keys: Int32Array): void {
    this.#recent.prefetch(keys);
  }

  knows(high: number, low: number): boolean {
    return this.#recent.withKey(high, low) !== NONE;
  }

  #joinChildren(ring: SpanRing, high: number, low: number): void {
    for (let at = ring.childOf(high, low); at !== NONE; at = ring.childOf(high, low, at)) {
      this.#join(ring.fields, at);
    }
  }

  #join(fields: Int32Array, at: number): void {
    let callerAt = this.#otherEnd(fields, at);
    if (callerAt === NONE) callerAt = this.#parent(fields, at);
    if (callerAt === NONE) return;
    const recent = this.#recent.fields;
    const [service, caller] = [serviceOf(fields, at), serviceOf(recent, callerAt)];
    const isRequest = kindOf(fields, at) !== LINK_KIND && !usesQueue(recent, callerAt);
    const hasClientFailed =
      isRequest &&
      kindOf(recent, callerAt) === SpanKind.client &&
      has(recent, callerAt, Flag.Failed);
    if (
      caller !== fields[at + Field.Caller] ||
      hasClientFailed !== has(fields, at, Flag.CallerFailed)
    ) {
      this.#countCall(fields, at, -1);
      fields[at + Field.Caller] = caller;
      fields[at + Field.Flags] &= ~Flag.CallerFailed;
      if (hasClientFailed) fields[at + Field.Flags] |= Flag.CallerFailed;
      this.#countCall(fields, at, 1);
    }
    // A call through a queue keeps its edge to the queue.
    if (isRequest && (caller !== service || receives(fields, at)))
      this.#supersede(recent, callerAt);
    if (caller === service && has(fields, at, Flag.PeerIsAddress) && calls(recent, callerAt)) {
      // One call has two spans, as when a database's client uses HTTP. A name is better than an
      // address, and of two addresses the inner one is that of the callee's parent.
      if (has(recent, callerAt, Flag.PeerIsAddress)) this.#supersede(recent, callerAt);
      else this.#supersede(fields, at);
    }
  }

  #supersede(fields: Int32Array, at: number): void {
    if (has(fields, at, Flag.Superseded)) return;
    this.#countPeer(fields, at, -1);
    fields[at + Field.Flags] |= Flag.Superseded;
  }

  /** The span that made the call, if the two ends share an id. */
  #otherEnd(fields: Int32Array, own: number): number {
    if (!receives(fields, own)) return NONE;
    const recent = this.#recent;
    const [high, low] = [fields[own + Field.KeyHigh], fields[own + Field.KeyLow]];
    const isShared = fields[own + Field.Flags] & Flag.Shared;
    for (let at = recent.withKey(high, low); at !== NONE; at = recent.withKey(high, low, at)) {
      const kind = kindOf(recent.fields, at);
      const sends = kind === SpanKind.client || kind === SpanKind.producer;
      if (!receives(recent.fields, at) && (sends || isShared)) return at;
    }
    return NONE;
  }

  /** If two spans have the parent's id, picks the one in the span's own service, or else the callee. */
  #parent(fields: Int32Array, own: number): number {
    if (!(fields[own + Field.Flags] & Flag.HasParent)) return NONE;
    const recent = this.#recent;
    const [high, low] = [fields[own + Field.ParentKeyHigh], fields[own + Field.ParentKeyLow]];
    let best = NONE;
    for (let at = recent.withKey(high, low); at !== NONE; at = recent.withKey(high, low, at)) {
      if (serviceOf(recent.fields, at) === serviceOf(fields, own)) return at;
      if (best === NONE || receives(recent.fields, at)) best = at;
    }
    return best;
  }

  #countCall(fields: Int32Array, at: number, sign: 1 | -1): void {
    const [caller, service] = [fields[at + Field.Caller], serviceOf(fields, at)];
    if (caller !== NO_NODE && caller !== service) this.#count(fields, at, caller, service, sign);
  }

  #countPeer(fields: Int32Array, at: number, sign: 1 | -1): void {
    const [service, peer] = [serviceOf(fields, at), fields[at + Field.Peer]];
    if (peer === NO_NODE) return;
    const flags = fields[at + Field.Flags] & ~Flag.CallerFailed;
    if (flags & Flag.ReadsMessages) this.#count(fields, at, peer, service, sign, flags);
    else this.#count(fields, at, service, peer, sign, flags);
  }

  #count(
    fields: Int32Array,
    at: number,
    from: number,
    to: number,
    sign: 1 | -1,
    flags = fields[at + Field.Flags],
  ): void {
    if (!this.isCounting || flags & Flag.Fetched) return;
    this.counts.addCall(fields, at, from, to, flags, sign);
  }
}

function serviceOf(fields: Int32Array, at: number): number {
  return fields[at + Field.Service];
}

function kindOf(fields: Int32Array, at: number): number {
  return fields[at + Field.Flags] & KIND_MASK;
}

function has(fields: Int32Array, at: number, flag: Flag): boolean {
  return (fields[at + Field.Flags] & flag) !== 0;
}

function usesQueue(fields: Int32Array, at: number): boolean {
  const kind = kindOf(fields, at);
  const isQueue = typeOfNode(fields[at + Field.Peer]) === 'queue';
  return kind === SpanKind.producer || kind === SpanKind.consumer || isQueue;
}

/** Whether the span is a call to a peer. A consumer's is the work that it does for a message. */
function calls(fields: Int32Array, at: number): boolean {
  return fields[at + Field.Peer] !== NO_NODE && kindOf(fields, at) !== SpanKind.consumer;
}

function receives(fields: Int32Array, at: number): boolean {
  const kind = kindOf(fields, at);
  return kind === SpanKind.server || kind === SpanKind.consumer || has(fields, at, Flag.Shared);
}

function isWaiting(fields: Int32Array, at: number): boolean {
  return has(fields, at, Flag.HasParent) && fields[at + Field.Caller] === NO_NODE;
}
