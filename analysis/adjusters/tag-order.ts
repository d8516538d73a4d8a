import { EVENT_FIELD } from '../../proto/jaeger/conventions';
import type { Attribute, Resource, Span } from '../../proto/span';
import { onceEach } from './once-each';
import { compare } from './span-lists';

/** Tags by key, since many senders keep them in a map. Values of one key stay in their order. */
export function orderTags(spans: Span[]): Span[] {
  const orderedResource = onceEach((resource: Resource) => ({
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
