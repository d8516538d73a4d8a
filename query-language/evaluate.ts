import { ERROR_TAG } from '../proto/jaeger/conventions';
import { fieldTags, logFields } from '../proto/jaeger/from-model';
import { type Attribute, durationUs, type Span, StatusCode, startUs } from '../proto/span';
import {
  type Condition,
  decide,
  fitsPattern,
  isTraceCondition,
  type SpanCondition,
  type TraceCondition,
} from './condition';
import { NewestTraces } from './newest-traces';
import { hasFailed, type TraceFacts } from './trace-facts';
import { tagMeets } from './value-match';

export type { Condition };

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

/** The whole meaning of a search, by brute force. Every store is tested against it. */
export function searchSpans(spans: Iterable<Span>, search: TraceSearch): string[] {
  const newest = new NewestTraces(search.limit);
  for (const span of spans) {
    if (passes(span, search)) newest.offer(span.traceId, startUs(span));
  }
  return newest.traceIds();
}

/** Without the trace's facts, it is true only if the answer does not depend on them. */
export function passes(span: Span, filter: SpanFilter, trace?: TraceFacts): boolean {
  const start = startUs(span);
  return (
    start >= filter.fromUs && start <= filter.toUs && meets(span, filter.where, trace) === true
  );
}

/** Undefined when the answer depends on the trace's facts, and they were not given. */
export function meets(span: Span, condition: Condition, trace?: TraceFacts): boolean | undefined {
  return decide(condition, (part) =>
    isTraceCondition(part) ? trace && traceMeets(trace, part) : spanMeets(span, part),
  );
}

function spanMeets(span: Span, condition: SpanCondition): boolean {
  const { serviceName } = span.resource;
  switch (condition.type) {
    case 'service':
      return serviceName === condition.name;
    case 'service-like':
      return fitsPattern(serviceName, condition.pattern);
    case 'operation':
      return span.name === condition.name;
    case 'operation-like':
      return fitsPattern(span.name, condition.pattern);
    case 'kind':
      return span.kind === condition.kind;
    case 'error':
      return hasFailed(span);
    case 'duration':
      return isWithin(durationUs(span), condition.minUs, condition.maxUs);
    case 'trace-id':
      return span.traceId === condition.traceId;
    case 'text':
      return (
        [serviceName, span.name].some((name) =>
          fitsPattern(name.toLowerCase(), condition.pattern),
        ) || hasTag(span, (tag) => tagMeets(tag, condition))
      );
    default:
      return condition.type === 'tag' && asksForNoError(condition)
        ? span.statusCode !== StatusCode.error
        : hasTag(span, (tag) => tagMeets(tag, condition));
  }
}

export function traceMeets(trace: TraceFacts, condition: TraceCondition): boolean {
  switch (condition.type) {
    case 'trace-duration':
      return isWithin(trace.durationUs, condition.minUs, condition.maxUs);
    case 'trace-spans':
      return isWithin(trace.spanCount, condition.min, condition.max);
    case 'trace-error':
      return trace.hasError;
    case 'trace-service':
      return trace.services.some((name) => fitsPattern(name, condition.pattern));
  }
}

/** Jaeger's `error=false` finds every span that did not fail, though few carry such a tag. */
export function asksForNoError(tag: { key: string; text: string }): boolean {
  return tag.key === ERROR_TAG && tag.text === 'false';
}

/** Whatever the UI shows as a tag or a log field counts, and any of several with one key. */
function hasTag(span: Span, isWanted: (tag: Attribute) => boolean): boolean {
  return (
    span.attributes.some(isWanted) ||
    span.resource.attributes.some(isWanted) ||
    span.scope.attributes.some(isWanted) ||
    span.events.some((event) => logFields(event).some(isWanted)) ||
    span.links.some((link) => link.attributes.some(isWanted)) ||
    fieldTags(span).some(isWanted)
  );
}

function isWithin(number: number, least: number, most: number): boolean {
  return number >= least && number <= most;
}
