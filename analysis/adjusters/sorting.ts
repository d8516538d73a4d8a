import { EVENT_FIELD } from '../../proto/jaeger/conventions';
import type { Attribute, Resource, Span } from '../../proto/span';
import { memoize } from '../aggregate';
import { byStart, compare, parentsFirst } from './span-lists';

/** Tags by key, since many senders keep them in a map. Values of one key stay in their order. */
export function sortTags(spans: Span[]): Span[] {
  const orderedResource = memoize((resource: Resource) => ({
    ...resource,
    attributes: resource.attributes.toSorted(byKey),
  }));
  for (const span of spans) {
    span.resource = orderedResource(span.resource);
    span.attributes = span.attributes.toSorted(byKey);
    if (span.events.length === 0) continue;
    span.events = span.events.map((event) => ({
      ...event,
      attributes: event.attributes.toSorted(eventFirst),
    }));
  }
  return spans;
}

export function byKey(a: Attribute, b: Attribute): number {
  return compare(a.key, b.key);
}

function eventFirst(a: Attribute, b: Attribute): number {
  return Number(b.key === EVENT_FIELD) - Number(a.key === EVENT_FIELD) || byKey(a, b);
}

/**
 * Spans by start, and their events by time. Clocks that count milliseconds make many ties: a parent
 * then comes before its children, and the order of the rest does not depend on the store's.
 */
export function sortSpans(spans: Span[]): Span[] {
  for (const span of spans) {
    if (span.events.length > 1)
      span.events = span.events.toSorted((a, b) => compare(a.timeNs, b.timeNs));
  }
  return parentsFirst(spans)
    .sort(
      (a, b) =>
        byStart(a.span, b.span) ||
        a.depth - b.depth ||
        compare(a.span.endTimeNs, b.span.endTimeNs) ||
        compare(a.span.spanId, b.span.spanId),
    )
    .map(({ span }) => span);
}
