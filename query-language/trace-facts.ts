import { ERROR_TAG } from '../proto/jaeger/conventions';
import { type Attribute, durationUs, type Span, StatusCode, startUs } from '../proto/span';

/** What the conditions on a whole trace ask about. */
export interface TraceFacts {
  /** From the earliest start to the latest end. */
  readonly durationUs: number;
  /** Copies of a span count once: see `copyKey`. */
  readonly spanCount: number;
  readonly hasError: boolean;
  readonly services: readonly string[];
}

/** @param spans all of one trace */
export function traceFactsOf(spans: readonly Span[]): TraceFacts {
  let [firstUs, lastUs] = [Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY];
  const distinct = new Set<string>();
  for (const span of spans) {
    const [start, duration] = [startUs(span), durationUs(span)];
    firstUs = Math.min(firstUs, start);
    lastUs = Math.max(lastUs, start + duration);
    distinct.add(copyKey(span.spanId, span.kind, start, duration));
  }
  return {
    durationUs: Math.max(0, lastUs - firstUs),
    spanCount: distinct.size,
    hasError: spans.some(hasFailed),
    services: [...new Set(spans.map((span) => span.resource.serviceName))],
  };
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
