import { originalIdOf } from '../proto/original-id';
import { durationUs, type Span } from '../proto/span';
import { valueText } from '../proto/value-text';
import { isShared } from '../proto/zipkin/conventions';
import { groupByKey } from './aggregate';
import type { SpanNode, TraceTree } from './tree';

/**
 * How a link or an answer in words names a span. That is its id, except for a callee that shares its
 * caller's: the new id that such a span gets depends on which others have arrived. So it is named
 * by its original id and a fingerprint of its own, as in `00f067aa0ba902b7_kqztb`.
 */
export function spanKeyOf(span: Span): string {
  return sharesCallersId(span) ? `${originalIdOf(span)}_${fingerprintOf(span)}` : span.spanId;
}

/** Zipkin's flag tells this before the caller has arrived. */
function sharesCallersId(span: Span): boolean {
  return originalIdOf(span) !== span.spanId || isShared(span);
}

const FINGERPRINT_LETTERS = 5;
/** Thousands of spans can share one large resource. */
const [MAX_HASHED_VALUES, MAX_HASHED_LENGTH] = [32, 64];

/** It leaves out the start, which is corrected for clock skew once the caller has arrived. */
function fingerprintOf(span: Span): string {
  const { serviceName, attributes } = span.resource;
  const process = attributes
    .slice(0, MAX_HASHED_VALUES)
    .map(({ value }) => valueText(value).slice(0, MAX_HASHED_LENGTH));
  let hash = hashOf([serviceName, durationUs(span), process].join());
  let letters = '';
  for (; letters.length < FINGERPRINT_LETTERS; hash = Math.floor(hash / 26)) {
    letters += String.fromCharCode(97 + (hash % 26));
  }
  return letters;
}

/** FNV-1a. Links hold its results, so it must not change. */
function hashOf(text: string): number {
  let hash = 0x811c9dc5;
  for (let index = 0; index < text.length; index++) {
    hash = Math.imul(hash ^ text.charCodeAt(index), 0x01000193);
  }
  return hash >>> 0;
}

const KEY = /^([^_]+)(_[a-z]+)?(?:_(\d+))?$/;

/** The keys of one trace's spans. The second span to have a key is `KEY_2`. */
export class SpanKeys {
  #index?: Index;

  constructor(private readonly tree: TraceTree) {}

  keyOf(node: SpanNode): string {
    const key = spanKeyOf(node.span);
    const position = this.nodesOf(key).indexOf(node) + 1;
    return position > 1 ? `${key}_${position}` : key;
  }

  nodeOf(key: string): SpanNode | undefined {
    return this.nodesOf(key)[0];
  }

  /** Every span that a key may mean, the likeliest first. Its id may be in any case, and lack leading zeros. */
  nodesOf(key: string): readonly SpanNode[] {
    const [, digits, fingerprint, position] = KEY.exec(key.toLowerCase()) ?? [];
    if (!digits) return [];
    const nodes = this.#find(digits.padStart(16, '0'), fingerprint);
    return position ? nodes.slice(Number(position) - 1, Number(position)) : nodes;
  }

  #find(id: string, fingerprint: string | undefined): readonly SpanNode[] {
    this.#index ??= indexOf(this.tree);
    const { byId, calleesByOriginalId, calleesByKey } = this.#index;
    const callees = calleesByOriginalId.get(id) ?? [];
    if (!fingerprint) {
      return (byId.get(id) ?? []).concat(callees.filter(({ span }) => span.spanId !== id));
    }
    // A late part of a Zipkin span can change its fingerprint. With one callee, none is needed.
    return callees.length > 1 ? (calleesByKey.get(id + fingerprint) ?? []) : callees;
  }
}

const keysByTree = new WeakMap<TraceTree, SpanKeys>();

/** The same for every caller, so that a trace is indexed once. */
export function spanKeysOf(tree: TraceTree): SpanKeys {
  const keys = keysByTree.get(tree) ?? new SpanKeys(tree);
  keysByTree.set(tree, keys);
  return keys;
}

type Index = Record<'byId' | 'calleesByOriginalId' | 'calleesByKey', Map<string, SpanNode[]>>;

function indexOf({ nodes }: TraceTree): Index {
  const callees = nodes.filter(({ span }) => sharesCallersId(span));
  return {
    byId: groupByKey(nodes, ({ span }) => span.spanId.toLowerCase().padStart(16, '0')),
    calleesByOriginalId: groupByKey(callees, ({ span }) => originalIdOf(span)),
    calleesByKey: groupByKey(callees, ({ span }) => spanKeyOf(span)),
  };
}
