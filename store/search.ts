import { ERROR_TAG } from '../proto/jaeger/conventions';
import { fieldTags, logFields } from '../proto/jaeger/from-model';
import { type Attribute, durationUs, type Span, StatusCode, startUs } from '../proto/span';
import { NewestTraces } from './newest-traces';
import { valueMatches } from './value-match';

/** What a search means. Stores may narrow with an index, but this file decides. */
export interface TraceSearch extends SpanFilter {
  readonly limit: number;
}

export interface SpanFilter {
  /** A trace matches when one of its spans meets this, and starts inside the window. */
  readonly where: Condition;
  /** Both ends are inclusive. */
  readonly fromUs: number;
  readonly toUs: number;
}

export type Condition =
  | { readonly type: 'all'; readonly of: readonly Condition[] }
  | { readonly type: 'service'; readonly name: string }
  | { readonly type: 'operation'; readonly name: string }
  /** The span's own duration, not the trace's. Both ends are inclusive. */
  | { readonly type: 'duration'; readonly minUs: number; readonly maxUs: number }
  | { readonly type: 'tag'; readonly key: string; readonly text: string };

/** The whole meaning of a search, by brute force. Every store is tested against it. */
export function searchSpans(spans: Iterable<Span>, search: TraceSearch): string[] {
  const newest = new NewestTraces(search.limit);
  for (const span of spans) {
    if (passes(span, search)) newest.offer(span.traceId, startUs(span));
  }
  return newest.traceIds();
}

export function passes(span: Span, { where, fromUs, toUs }: SpanFilter): boolean {
  const start = startUs(span);
  return start >= fromUs && start <= toUs && meets(span, where);
}

export function meets(span: Span, condition: Condition): boolean {
  switch (condition.type) {
    case 'all':
      return condition.of.every((part) => meets(span, part));
    case 'service':
      return span.resource.serviceName === condition.name;
    case 'operation':
      return span.name === condition.name;
    case 'duration': {
      const duration = durationUs(span);
      return duration >= condition.minUs && duration <= condition.maxUs;
    }
    case 'tag':
      return asksForNoError(condition)
        ? span.statusCode !== StatusCode.error
        : hasTag(span, condition.key, condition.text);
  }
}

/** `error=false` finds every span that did not fail, though few carry such a tag. */
export function asksForNoError(tag: { key: string; text: string }): boolean {
  return tag.key === ERROR_TAG && tag.text === 'false';
}

/** Whatever the UI shows as a tag or a log field counts, and any of several with one key. */
function hasTag(span: Span, key: string, text: string): boolean {
  const found = (tags: readonly Attribute[]): boolean =>
    tags.some((tag) => tag.key === key && valueMatches(tag.value, text));
  return (
    found(span.attributes) ||
    found(span.resource.attributes) ||
    found(span.scope.attributes) ||
    span.events.some((event) => found(logFields(event))) ||
    span.links.some((link) => found(link.attributes)) ||
    found(fieldTags(span))
  );
}
