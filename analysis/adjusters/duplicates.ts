import type { Span } from '../../proto/span';
import { lacks } from '../../proto/zipkin/conventions';
import { memoize } from '../aggregate';
import { contentKey, digest, distinct } from './content-key';
import { duplicateIdGroups } from './span-lists';

/** A sender that misses an answer sends its batch again. Spans that differ in anything are kept. */
export function dropDuplicates(spans: Span[]): Span[] {
  const sharedKey = memoize((shared: object) => digest(contentKey(shared)));

  function keyOf(span: Span): string {
    // A span with no timestamp may be stored under its time of arrival, which differs for each copy.
    const originNs = lacks(span, 'timestamp') ? span.startTimeNs : 0n;
    return contentKey({
      ...span,
      resource: sharedKey(span.resource),
      scope: sharedKey(span.scope),
      startTimeNs: span.startTimeNs - originNs,
      endTimeNs: span.endTimeNs - originNs,
    });
  }

  const copies = new Set<Span>();
  for (const group of duplicateIdGroups(spans)) {
    for (const span of group) copies.add(span);
    for (const span of distinct(group, keyOf)) copies.delete(span);
  }
  return copies.size === 0 ? spans : spans.filter((span) => !copies.has(span));
}
