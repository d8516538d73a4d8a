import type { Span } from '../../proto/span';
import { byStart, compare } from './span-lists';
import { parentsFirst } from './tree';

/**
 * Spans by start, and their events by time. Clocks that count milliseconds make many ties: a parent
 * then comes before its children, and the order of the rest does not depend on the store's.
 */
export function orderSpans(spans: Span[]): Span[] {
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
