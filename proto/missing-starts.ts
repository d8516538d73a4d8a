import type { Span } from './span';
import { addWarning } from './warnings';
import { firstEventTimeNs, lacks, NO_START_WARNING, startAt } from './zipkin/conventions';

// A span that is sent without a start is decoded with 0. Stored in 1970, no search would find it.

/** An earlier time is no date, but a duration that was added to a start of 0. */
const FIRST_DATE_NS = BigInt(Date.UTC(1971, 0)) * 1_000_000n;

/** Says that a span with a start of 0 has none. It starts at its end, or else is marked for an estimate. */
export function markMissingStart(span: Span): void {
  if (span.endTimeNs < FIRST_DATE_NS) {
    addWarning(span, NO_START_WARNING);
  } else {
    span.startTimeNs = span.endTimeNs;
    addWarning(span, 'The span has no start time, so its duration was set to 0.');
  }
}

/** OTLP cannot tell a missing start from 0. With an end soon after, it is a time that counts from 0. */
export function markIfStartIsMissing(span: Span): void {
  const { startTimeNs, endTimeNs } = span;
  if (startTimeNs !== 0n || lacks(span, 'timestamp')) return;
  if (endTimeNs === 0n || endTimeNs >= FIRST_DATE_NS) markMissingStart(span);
}

/** Also marks a start of 0 with a duration, as in Jaeger's formats, unless its whole trace counts from 0. */
export function markMissingStarts(spans: readonly Span[]): void {
  const unmarked = spans.filter((span) => span.startTimeNs === 0n && !lacks(span, 'timestamp'));
  if (unmarked.length === 0) return;
  const undated = spans.filter(
    ({ startTimeNs }) => startTimeNs > 0n && startTimeNs < FIRST_DATE_NS,
  );
  const countingFromZero = new Set(undated.map(({ traceId }) => traceId));
  for (const span of unmarked) if (!countingFromZero.has(span.traceId)) markMissingStart(span);
}

/**
 * A span is stored and searched by its start. One that has none borrows the best that its message
 * offers, or an old trace would be found at the time of its import.
 */
export function borrowMissingStarts(spans: readonly Span[]): void {
  const untimed = spans.filter((span) => span.startTimeNs === 0n && lacks(span, 'timestamp'));
  if (untimed.length === 0) return;
  const starts = new Map<string, bigint>();
  for (const span of spans) {
    const start = span.startTimeNs || firstEventTimeNs(span);
    if (start) starts.set(span.traceId, start).set(span.traceId + span.spanId, start);
  }
  for (const span of untimed) {
    const { traceId, spanId } = span;
    const start = firstEventTimeNs(span) ?? starts.get(traceId + spanId) ?? starts.get(traceId);
    if (start) startAt(span, start);
  }
}
