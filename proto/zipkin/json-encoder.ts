import { shortTraceId } from '../ids';
import {
  ERROR_TAG,
  JAEGER_FLAGS_KEY,
  KIND_TAG,
  STATUS_CODE_TAG,
  STATUS_MESSAGE_TAG,
} from '../jaeger/conventions';
import { fieldTags } from '../jaeger/from-model';
import { type Attribute, SPAN_KIND_NAMES, type Span, SpanKind, StatusCode } from '../span';
import { valueText } from '../value-text';
import { ABSENT_KEY, DEBUG_FLAGS, isShared, lacks, SHARED_KEY } from './conventions';
import { localEndpointOf, remoteEndpointOf } from './endpoints';
import { LINK_TAG_PREFIX, packEvent, packLink } from './packed-text';
import type { Endpoint } from './zipkin-span';

/** Version 2 spans, ready for `JSON.stringify`. See docs/reference/protocols.md for the mapping. */
export function toZipkinJson(spans: readonly Span[]): object[] {
  return spans.map(toJsonSpan);
}

function toJsonSpan(span: Span): object {
  const [local, processTags] = localEndpointOf(span.resource);
  const [remote, attributes] = remoteEndpointOf(span.attributes);
  const debug = attributes.some(isDebugFlag);
  const ownTags = attributes.filter(
    (tag) =>
      tag.key !== ABSENT_KEY &&
      !(tag.key === SHARED_KEY && tag.value === true) &&
      !isDebugFlag(tag),
  );
  const links = span.links.map((link, at) => ({
    key: LINK_TAG_PREFIX + at,
    value: packLink(link),
  }));
  const tags = [
    ...ownTags,
    ...tagsForFields(span),
    ...links,
    ...span.scope.attributes,
    ...processTags,
  ];
  const durationNs = span.endTimeNs - span.startTimeNs;
  return withoutEmpty({
    traceId: shortTraceId(span.traceId),
    parentId: span.parentSpanId,
    id: span.spanId,
    kind: span.kind !== SpanKind.internal && SPAN_KIND_NAMES[span.kind].toUpperCase(),
    name: !lacks(span, 'name') && span.name,
    timestamp: !lacks(span, 'timestamp') && Number(span.startTimeNs / 1000n),
    // Zipkin reads 0 as "unknown", and asks that less than a microsecond be rounded up.
    duration: durationNs > 0n && Math.max(1, Number(durationNs / 1000n)),
    localEndpoint: endpointJson(local),
    remoteEndpoint: endpointJson(remote),
    annotations:
      span.events.length > 0 &&
      span.events.map((event) => ({
        timestamp: Number(event.timeNs / 1000n),
        value: packEvent(event),
      })),
    tags: tags.length > 0 && tagMap(tags),
    debug,
    shared: isShared(span),
  });
}

function isDebugFlag({ key, value }: Attribute): boolean {
  return key === JAEGER_FLAGS_KEY && value === BigInt(DEBUG_FLAGS);
}

/** Jaeger's tags for the model's fields, except those that Zipkin has its own way to express. */
function tagsForFields(span: Span): Attribute[] {
  const failed = span.statusCode === StatusCode.error;
  const sent = span.attributes.find(({ key }) => key === ERROR_TAG);
  const error = sent ? valueText(sent.value) : span.statusMessage || 'true';
  const tags = fieldTags(span).filter(({ key, value }) => {
    if (key === KIND_TAG) return span.kind === SpanKind.internal;
    if (key === STATUS_CODE_TAG) return !failed || error === 'false';
    if (key === STATUS_MESSAGE_TAG) return !failed || value !== error;
    return key !== ERROR_TAG;
  });
  if (failed && !sent) tags.push({ key: ERROR_TAG, value: error });
  for (const [what, count] of [
    ['attributes', span.droppedAttributesCount],
    ['events', span.droppedEventsCount],
    ['links', span.droppedLinksCount],
  ]) {
    if (count !== 0) tags.push({ key: `otel.dropped_${what}_count`, value: count });
  }
  return tags;
}

/** A map holds a key once, so further values go under `key#2`, `key#3` and so on. */
function tagMap(tags: readonly Attribute[]): Record<string, string> {
  const texts = new Map<string, string>();
  const uses = new Map<string, number>();
  for (const { key, value } of tags) {
    const text = valueText(value);
    if (texts.get(key) === text) continue;
    let [free, count] = [key, uses.get(key) ?? 1];
    while (texts.has(free)) free = `${key}#${++count}`;
    uses.set(key, count);
    texts.set(free, text);
  }
  return Object.fromEntries(texts);
}

function endpointJson(endpoint: Endpoint): object | false {
  return Object.values(endpoint).some(Boolean) && withoutEmpty(endpoint);
}

/** Zipkin leaves out what is empty, zero or false. */
function withoutEmpty(fields: object): object {
  return Object.fromEntries(Object.entries(fields).filter(([, value]) => value));
}
