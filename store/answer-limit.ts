import type { Span } from '../proto/span';
import { addWarning } from '../proto/warnings';

/** For each span that may be given. Ordinary spans take much less, so only huge ones meet this. */
const BYTES_PER_SPAN = 2048;
const LEAST_BYTES = 16 * 1024 * 1024;

export function maxAnswerBytes(maxSpans: number): number {
  return Math.max(LEAST_BYTES, maxSpans * BYTES_PER_SPAN);
}

/** A trace that is not whole says so, on its root or else on its first span. */
export function warnOfLeftOut(spans: readonly Span[], leftOut: number): void {
  addWarning(
    spans.find(({ parentSpanId }) => parentSpanId === '') ?? spans[0],
    `Only ${spans.length} of this trace's ${spans.length + leftOut} spans are in this answer. Ask for it alone, raise --max-answer-spans, or export it.`,
  );
}
