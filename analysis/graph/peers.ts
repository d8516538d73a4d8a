import { ATTRIBUTE_NAMES } from '../../proto/attribute-names';
import { DEPLOYMENT_KEYS } from '../../proto/deployment';
import { STATUS_KEYS } from '../../proto/failure';
import { ERROR_TAG } from '../../proto/jaeger/conventions';
import { isLogRecord, LOG_RECORD_KEY } from '../../proto/log-record';
import {
  ADDRESS_KEYS,
  MAX_PEER_NAME_LENGTH,
  PEER_KEYS,
  type Peer,
  peerOf,
  readsMessages,
} from '../../proto/peer-names';
import { type Attribute, type Link, type Span, SpanKind } from '../../proto/span';
import { UNFINISHED_KEY, UNFINISHED_REASON_KEY, unfinishedReasonOf } from '../../proto/unfinished';
import { valueText } from '../../proto/value-text';
import { ABSENT_KEY, SHARED_KEY } from '../../proto/zipkin/conventions';
import { hasFailed } from '../../query-language/trace-facts';

/** As many as OpenTelemetry's SDKs keep by default. */
const MAX_COUNTED_LINKS = 128;

/** The attributes on which the graph and the charts depend. */
export const COUNTED_KEYS = new Set([
  ...PEER_KEYS,
  SHARED_KEY,
  ABSENT_KEY,
  ERROR_TAG,
  LOG_RECORD_KEY,
  UNFINISHED_KEY,
  UNFINISHED_REASON_KEY,
]);
/** A client's span has more of those. */
export const COUNTED_CLIENT_KEYS = new Set([...COUNTED_KEYS, ...ADDRESS_KEYS]);

/** What a span's attributes say about its part in a call. */
export interface CallTags {
  readonly peer?: Peer;
  /** Its edge comes from its peer, and its links lead to the producers of its messages. */
  readonly readsMessages: boolean;
  /** Zipkin's flag on a span that has its caller's id. */
  readonly isShared: boolean;
  /**
   * It is not counted as a span: tags that a Zipkin sender added later, a log record, a copy of a
   * span that is still running, or of one that its process cut off. That would pass for a quick
   * success, so it counts only if it has failed.
   */
  readonly isUncounted: boolean;
  /** As `isPartialRow` says. */
  readonly isPartial: boolean;
}

const NO_CALL_TAGS: CallTags = {
  peer: undefined,
  readsMessages: false,
  isShared: false,
  isUncounted: false,
  isPartial: false,
};

export function callTagsOf(kind: SpanKind, attributes: Attribute[], isFailed: boolean): CallTags {
  const keys = countedKeysOf(kind);
  let tags = kind === SpanKind.consumer ? new Map<string, string>() : undefined;
  for (const { key, value } of attributes) {
    if (!keys.has(key)) continue;
    tags ??= new Map();
    tags.set(key, valueText(value));
  }
  if (!tags) return NO_CALL_TAGS;
  let peer = peerOf(kind, tags);
  if (peer && peer.name.length > MAX_PEER_NAME_LENGTH) {
    peer = { ...peer, name: peer.name.slice(0, MAX_PEER_NAME_LENGTH) };
  }
  const isLog = tags.has(LOG_RECORD_KEY) && isLogRecord({ attributes });
  const unfinished = tags.has(UNFINISHED_KEY) ? unfinishedReasonOf({ attributes }) : undefined;
  const isAddendum = tags.get(ABSENT_KEY)?.includes('timestamp,duration') ?? false;
  return {
    peer,
    readsMessages: readsMessages(kind, tags),
    isShared: tags.get(SHARED_KEY) === 'true',
    isUncounted:
      isAddendum || isLog || unfinished === 'running' || (unfinished !== undefined && !isFailed),
    isPartial: isLog || unfinished !== undefined,
  };
}

/**
 * The links by which a span that takes messages names their producers. Each counts as a call, as
 * its parent does. So a link to the parent is left out.
 */
export function producerLinksOf(span: Span): Link[] {
  if (span.links.length === 0) return span.links;
  const { readsMessages, isUncounted } = callTagsOf(span.kind, span.attributes, hasFailed(span));
  if (!readsMessages || isUncounted) return [];
  return span.links
    .filter(({ traceId, spanId }) => traceId !== span.traceId || spanId !== span.parentSpanId)
    .slice(0, MAX_COUNTED_LINKS);
}

const GROUP_KEYS = new Set([
  ...DEPLOYMENT_KEYS,
  ...STATUS_KEYS,
  ...ATTRIBUTE_NAMES.databaseStatement,
  ...ATTRIBUTE_NAMES.databaseSystem,
]);

/** The span with only what the graph, the charts and the groups depend on. Of a failed one, that may be anything. */
export function countedPartOf(span: Span): Span {
  if (hasFailed(span)) return span;
  const keys = countedKeysOf(span.kind);
  const attributes = span.attributes.filter(({ key }) => keys.has(key) || GROUP_KEYS.has(key));
  const links = producerLinksOf(span).map((link) => ({ ...link, attributes: [] }));
  return { ...span, attributes, events: [], links };
}

function countedKeysOf(kind: SpanKind): ReadonlySet<string> {
  return kind === SpanKind.client ? COUNTED_CLIENT_KEYS : COUNTED_KEYS;
}
