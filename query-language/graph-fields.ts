import { ATTRIBUTE_NAMES } from '../proto/attribute-names';
import { fitsPattern } from '../proto/pattern';
import {
  ADDRESS_KEYS,
  MAX_PEER_NAME_LENGTH,
  PEER_KEYS,
  PEER_TYPES,
  type Peer,
  peerOf,
  readsMessages,
  splitAddress,
  TEMPORARY,
} from '../proto/peer-names';
import { type Span, SpanKind } from '../proto/span';
import { UNFINISHED_KEY, UNFINISHED_REASON_KEY } from '../proto/unfinished';
import { valueText } from '../proto/value-text';
import { ABSENT_KEY, isShared } from '../proto/zipkin/conventions';
import type { Condition, Pattern } from './condition';
import { receives, type SpanTree } from './span-tree';

/*
 * The fields by which a figure of the service graph leads to exactly its spans. They repeat, for one
 * trace in memory, what store/charts/call-joiner.ts decides as spans arrive.
 */

type Direction = 'edge-to' | 'edge-from';

/** The value of `spanline.from` for a consumer whose links name its producers. */
export const LINK = 'link';

/** `spanline.counted=true`: the graph and the charts count the span. See `CallTags.isUncounted`. */
export const IS_COUNTED: Condition = {
  type: 'not',
  of: {
    type: 'any',
    of: [
      { type: 'tag-like', key: ABSENT_KEY, pattern: ['', 'timestamp,duration', ''] },
      { type: 'tag', key: UNFINISHED_REASON_KEY, text: 'running' },
      {
        type: 'all',
        of: [
          { type: 'tag', key: UNFINISHED_KEY, text: 'true' },
          { type: 'not', of: { type: 'error' } },
        ],
      },
    ],
  },
};

/** `spanline.to` and `spanline.from`. Undefined if the value names no type of peer. */
export function edgeCondition(asks: Direction, pattern: Pattern): Condition | undefined {
  const onEdge: Condition = { type: 'in-trace', asks, pattern };
  const type = PEER_TYPES.find((each) => pattern[0].startsWith(`${each}:`));
  if (!type) return asks === 'edge-from' && pattern.join('*') === LINK ? onEdge : undefined;
  const name = pattern.length === 1 ? pattern[0].slice(type.length + 1) : '';
  return { type: 'all', of: [mayName({ type, name }), onEdge] };
}

/** Lets a store rule out most spans without reading their traces: an attribute has a part of the name. */
function mayName({ type, name }: Peer): Condition {
  const isAddress = type === 'external';
  const part = isAddress ? splitAddress(name).host : name.slice(name.lastIndexOf('/') + 1);
  const isAsSent = part !== TEMPORARY && name.length < MAX_PEER_NAME_LENGTH;
  const pattern = isAsSent && part !== '' ? ['', part, ''] : ['', ''];
  const keys = isAddress ? [...ATTRIBUTE_NAMES.peerService, ...ADDRESS_KEYS] : PEER_KEYS;
  return { type: 'any', of: keys.map((key) => ({ type: 'tag-like', key, pattern })) };
}

/** @param counted the spans of the trace that meet `IS_COUNTED` */
export function spansOnEdge(
  asks: Direction,
  pattern: Pattern,
  counted: ReadonlySet<Span>,
  tree: SpanTree,
): Set<Span> {
  const calls = new Map([...counted].map((span) => [span, callOf(span)]));
  const superseded = new Set<readonly Span[]>();
  const firstCalls = new Map<readonly Span[], Call | undefined>();
  const callIn = (copies: readonly Span[]): Call | undefined => {
    if (!firstCalls.has(copies))
      firstCalls.set(copies, copies.map((s) => calls.get(s)).find(Boolean));
    return firstCalls.get(copies);
  };
  for (const family of tree.families()) {
    const [parent, child] = [callIn(family.parent), callIn(family.child)];
    const which = parent && child && supersededOf(parent, child);
    if (which) superseded.add(family[which]);
  }
  for (const span of [...superseded].flat()) calls.delete(span);

  const isOnEdge = ({ span, peer, reads }: Call): boolean => {
    if (reads !== (asks === 'edge-from')) return false;
    if (pattern[0] === LINK) return span.links.some(({ spanId }) => spanId !== span.parentSpanId);
    const name = peer && `${peer.type}:${peer.name.slice(0, MAX_PEER_NAME_LENGTH)}`;
    return name !== undefined && fitsPattern(name, pattern);
  };
  return new Set([...calls.values()].filter(isOnEdge).map(({ span }) => span));
}

interface Call {
  readonly span: Span;
  readonly peer: Peer | undefined;
  /** Its edge comes from the peer. */
  readonly reads: boolean;
}

const READ_KEYS = new Set([...PEER_KEYS, ...ADDRESS_KEYS]);

function callOf(span: Span): Call {
  const read = span.attributes.filter(({ key }) => READ_KEYS.has(key));
  const tags = new Map(read.map(({ key, value }) => [key, valueText(value)]));
  return { span, peer: peerOf(span.kind, tags), reads: readsMessages(span.kind, tags) };
}

/** The one whose peer makes no edge, since the other says more about the same call. */
function supersededOf(parent: Call, child: Call): 'parent' | 'child' | undefined {
  const { kind, resource } = parent.span;
  const isLocal = resource.serviceName === child.span.resource.serviceName;
  const usesQueue =
    kind === SpanKind.producer || kind === SpanKind.consumer || parent.peer?.type === 'queue';
  if (!usesQueue && (!isLocal || receives(child.span) || isShared(child.span))) return 'parent';
  if (!isLocal || !child.peer?.isAddress || !parent.peer || kind === SpanKind.consumer) {
    return undefined;
  }
  return parent.peer.isAddress ? 'parent' : 'child';
}
