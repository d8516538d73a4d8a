import { ERROR_TAG } from '../proto/jaeger/conventions';
import { type Attribute, type Span, StatusCode } from '../proto/span';
import type { Condition, InTraceCondition } from './condition';

/** What the conditions on a whole trace ask about. */
export interface TraceFacts {
  /** From the earliest start to the latest end. */
  readonly durationUs: number;
  /** Copies of a span count once: see `copyKey`. */
  readonly spanCount: number;
  readonly hasError: boolean;
  readonly services: readonly string[];
  /** @param where one of `spansAskedFor` the query */
  hasSpan(where: Condition): boolean;
  /** Only a `LoadedTrace` has it. */
  spansMeeting?(condition: InTraceCondition): ReadonlySet<Span>;
}

/** Spans of one trace with the same key are taken for one that was sent twice. */
export function copyKey(spanId: string, kind: number, startUs: number, durationUs: number): string {
  return `${spanId}${kind}${startUs} ${durationUs}`;
}

export function hasFailed(span: Span): boolean {
  return span.statusCode === StatusCode.error || span.attributes.some(marksFailure);
}

/** OpenTracing's `error=true` tag, which may also arrive through OTLP. */
export function marksFailure({ key, value }: Attribute): boolean {
  return key === ERROR_TAG && (value === true || value === 'true');
}
