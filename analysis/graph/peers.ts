import { ATTRIBUTE_NAMES } from '../../proto/attribute-names';
import { ERROR_TAG } from '../../proto/jaeger/conventions';
import { type Attribute, type Span, SpanKind } from '../../proto/span';
import { valueText } from '../../proto/value-text';
import { ABSENT_KEY, SHARED_KEY } from '../../proto/zipkin/conventions';
import type { NodeType } from './chart-types';

export interface GraphNode {
  readonly name: string;
  readonly type: NodeType;
}

export const PEER = ATTRIBUTE_NAMES.peerService;
export const DATABASE_SYSTEM = ATTRIBUTE_NAMES.databaseSystem;
export const DATABASE = ATTRIBUTE_NAMES.databaseName;
export const QUEUE_SYSTEM = ATTRIBUTE_NAMES.messagingSystem;
export const QUEUE = ATTRIBUTE_NAMES.messagingDestination;

const MAX_PEER_NAME_LENGTH = 256;

/** All that `peerOf` reads. */
export const PEER_KEYS = [PEER, DATABASE_SYSTEM, DATABASE, QUEUE_SYSTEM, QUEUE].flat();

/** All that `callTagsOf` reads. */
const CALL_KEYS = new Set([...PEER_KEYS, SHARED_KEY, ABSENT_KEY]);

/** The attributes on which the graph and the charts depend. */
export const COUNTED_KEYS = new Set([...CALL_KEYS, ERROR_TAG]);

/** What a span's attributes say about its part in a call. */
export interface CallTags {
  readonly peer?: GraphNode;
  /** Zipkin's flag on a span that has its caller's id. */
  readonly isShared: boolean;
  /** Tags that a Zipkin sender added to a span later. They are not counted as a span. */
  readonly isAddendum: boolean;
}

const NO_CALL_TAGS: CallTags = { peer: undefined, isShared: false, isAddendum: false };

export function callTagsOf(kind: SpanKind, attributes: readonly Attribute[]): CallTags {
  let tags: Map<string, string> | undefined;
  for (const { key, value } of attributes) {
    if (!CALL_KEYS.has(key)) continue;
    tags ??= new Map();
    tags.set(key, valueText(value));
  }
  if (!tags) return NO_CALL_TAGS;
  let peer = peerOf(kind, tags);
  if (peer && peer.name.length > MAX_PEER_NAME_LENGTH) {
    // Copied, because a slice would keep all of the long name in memory.
    peer = { ...peer, name: [...peer.name.slice(0, MAX_PEER_NAME_LENGTH)].join('') };
  }
  return {
    peer,
    isShared: tags.get(SHARED_KEY) === 'true',
    isAddendum: tags.get(ABSENT_KEY)?.includes('timestamp,duration') ?? false,
  };
}

/** A copy of the span with only what the graph and the charts depend on. */
export function countedPartOf(span: Span): Span {
  const attributes = span.attributes.filter(({ key }) => COUNTED_KEYS.has(key));
  return { ...span, attributes, events: [], links: [] };
}

/**
 * The peer that a span's attributes name, such as `postgresql/orders` or `kafka/payments`. For a
 * consumer it is the queue that it reads, and for any other span what it calls.
 */
export function peerOf(kind: SpanKind, tags: ReadonlyMap<string, string>): GraphNode | undefined {
  if (kind === SpanKind.server) return undefined;
  const first = (keys: string[]): string | undefined =>
    keys.map((key) => tags.get(key)).find(Boolean);
  const joined = (...lists: string[][]): string => lists.map(first).filter(Boolean).join('/');
  const queue = joined(QUEUE_SYSTEM, QUEUE) || first(PEER);
  if (kind === SpanKind.producer || kind === SpanKind.consumer) {
    return queue ? { name: queue, type: 'queue' } : undefined;
  }
  if (first(DATABASE_SYSTEM)) {
    return { name: first(PEER) ?? joined(DATABASE_SYSTEM, DATABASE), type: 'database' };
  }
  const name = kind === SpanKind.client && first(PEER);
  return name ? { name, type: 'external' } : undefined;
}
