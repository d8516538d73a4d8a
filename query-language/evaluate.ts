import { ERROR_TAG } from '../proto/jaeger/conventions';
import { fieldTags, logFields } from '../proto/jaeger/from-model';
import { fitsPattern } from '../proto/pattern';
import { type Attribute, durationUs, type Span, StatusCode, startUs } from '../proto/span';
import {
  type Condition,
  decide,
  isTraceCondition,
  type Pattern,
  type SpanCondition,
  type TraceCondition,
} from './condition';
import { matchesRegex } from './regex';
import { copyKey, hasFailed, type TraceFacts } from './trace-facts';
import { type TagCondition, tagMeets } from './value-match';

export type { Condition };

/**
 * What a search means. Stores may narrow with an index, but this file decides. merged-trace.ts says
 * which spans a trace has, and with which fields, if it has log records or unfinished copies.
 */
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

export const ANY_SPAN: SpanFilter = {
  where: { type: 'all', of: [] },
  fromUs: 0,
  toUs: Number.MAX_SAFE_INTEGER,
};

/**
 * The primitive tests into which every condition on a span is compiled. `Result` is a boolean for a
 * span in memory, a row filter for SQLite's blocks, and an SQL expression for ClickHouse.
 */
export interface SpanTests<Result> {
  /** With `ignoreCase`, the pattern is already in lower case. */
  name(field: 'service' | 'operation', pattern: Pattern, ignoreCase?: boolean): Result;
  /** As `matchesRegex` defines it. */
  nameRegex(field: 'service' | 'operation', regex: string): Result;
  /** Both ends are inclusive. A duration is in microseconds. */
  range(field: 'kind' | 'duration' | 'status', min: number, max: number): Result;
  traceId(traceId: string): Result;
  /** As `hasFailed` defines it. */
  failed(): Result;
  /** Whether `tagMeets` is true of one of the tags that `hasTag` visits. */
  tag(condition: TagCondition): Result;
  any(...tests: (() => Result)[]): Result;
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
  const tests = new ModelTests(span);
  return decide(condition, (part) =>
    isTraceCondition(part) ? trace && traceMeets(trace, part, span) : compileCondition(part, tests),
  );
}

/** The one definition of what each condition on a span means. */
export function compileCondition<Result>(
  condition: SpanCondition,
  tests: SpanTests<Result>,
): Result {
  switch (condition.type) {
    case 'service':
    case 'operation':
      return tests.name(condition.type, [condition.name]);
    case 'service-like':
      return tests.name('service', condition.pattern);
    case 'operation-like':
      return tests.name('operation', condition.pattern);
    case 'service-regex':
      return tests.nameRegex('service', condition.regex);
    case 'operation-regex':
      return tests.nameRegex('operation', condition.regex);
    case 'kind':
      return tests.range('kind', condition.kind, condition.kind);
    case 'duration':
      return tests.range('duration', condition.minUs, condition.maxUs);
    case 'error':
      return tests.failed();
    case 'trace-id':
      return tests.traceId(condition.traceId);
    case 'text':
      return tests.any(
        () => tests.name('service', condition.pattern, true),
        () => tests.name('operation', condition.pattern, true),
        () => tests.tag(condition),
      );
    default:
      return condition.type === 'tag' && asksForNoError(condition)
        ? tests.range('status', StatusCode.unset, StatusCode.ok)
        : tests.tag(condition);
  }
}

class ModelTests implements SpanTests<boolean> {
  constructor(private readonly span: Span) {}

  name(field: 'service' | 'operation', pattern: Pattern, ignoreCase?: boolean): boolean {
    const name = field === 'service' ? this.span.resource.serviceName : this.span.name;
    return fitsPattern(ignoreCase ? name.toLowerCase() : name, pattern);
  }

  nameRegex(field: 'service' | 'operation', regex: string): boolean {
    return matchesRegex(
      field === 'service' ? this.span.resource.serviceName : this.span.name,
      regex,
    );
  }

  range(field: 'kind' | 'duration' | 'status', min: number, max: number): boolean {
    if (field === 'duration') return isWithin(durationUs(this.span), min, max);
    return isWithin(field === 'kind' ? this.span.kind : this.span.statusCode, min, max);
  }

  traceId(traceId: string): boolean {
    return this.span.traceId === traceId;
  }

  failed(): boolean {
    return hasFailed(this.span);
  }

  tag(condition: TagCondition): boolean {
    return hasTag(this.span, (tag) => tagMeets(tag, condition));
  }

  any(...tests: (() => boolean)[]): boolean {
    return tests.some((test) => test());
  }
}

/**
 * These leave an `InTraceCondition` undecided. `matchingSpans` evaluates any condition.
 * @param spans all of one trace
 */
export function traceFactsOf(spans: readonly Span[]): TraceFacts {
  let [firstUs, lastUs] = [Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY];
  const distinct = new Set<string>();
  for (const span of spans) {
    const [start, duration] = [startUs(span), durationUs(span)];
    firstUs = Math.min(firstUs, start);
    lastUs = Math.max(lastUs, start + duration);
    distinct.add(copyKey(span.spanId, span.kind, start, duration));
  }
  const answers = new Map<Condition, boolean>();
  return {
    durationUs: Math.max(0, lastUs - firstUs),
    spanCount: distinct.size,
    hasError: spans.some(hasFailed),
    services: [...new Set(spans.map((span) => span.resource.serviceName))],
    hasSpan(where) {
      const answer = answers.get(where) ?? spans.some((span) => meets(span, where));
      answers.set(where, answer);
      return answer;
    },
  };
}

/** Undefined if the answer depends on the span, and that or the trace's rows are not at hand. */
export function traceMeets(
  trace: TraceFacts,
  condition: TraceCondition,
  span?: Span,
): boolean | undefined {
  switch (condition.type) {
    case 'trace-duration':
      return isWithin(trace.durationUs, condition.minUs, condition.maxUs);
    case 'trace-spans':
      return isWithin(trace.spanCount, condition.min, condition.max);
    case 'trace-error':
      return trace.hasError;
    case 'trace-service':
      return trace.services.some((name) => fitsPattern(name, condition.pattern));
    case 'trace-has':
      return trace.hasSpan(condition.where);
    case 'in-trace':
      return span && trace.spansMeeting?.(condition).has(span);
  }
}

/** Jaeger's `error=false` finds every span that did not fail, though few carry such a tag. */
export function asksForNoError(tag: { key: string; text: string }): boolean {
  return tag.key === ERROR_TAG && tag.text === 'false';
}

/** Tests everything that the UI shows as a tag or a log field, including repeated keys. */
export function hasTag(span: Span, accepts: (tag: Attribute) => boolean): boolean {
  return (
    span.attributes.some(accepts) ||
    span.resource.attributes.some(accepts) ||
    span.scope.attributes.some(accepts) ||
    span.events.some((event) => logFields(event).some(accepts)) ||
    span.links.some((link) => link.attributes.some(accepts)) ||
    fieldTags(span).some(accepts)
  );
}

export function isWithin(number: number, min: number, max: number): boolean {
  return number >= min && number <= max;
}
