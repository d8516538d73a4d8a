import { ATTRIBUTE_NAMES } from '../../proto/attribute-names';
import { SpanKind } from '../../proto/span';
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

/** Both stores cut a longer name to this. */
export const MAX_PEER_NAME_LENGTH = 256;

/** All that `peerOf` looks at. */
export const PEER_KEYS = [PEER, DATABASE_SYSTEM, DATABASE, QUEUE_SYSTEM, QUEUE].flat();

/**
 * What a span talks to, by its own word: `postgresql/orders`, `kafka/payments`. For a consumer it
 * is the queue that it reads, and for any other span what it calls.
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
