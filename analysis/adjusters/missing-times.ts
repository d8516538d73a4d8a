import type { Span } from '../../proto/span';
import { warningsOf } from '../../proto/warnings';
import { firstEventTimeNs, lacks, NO_START_WARNING, startAt } from '../../proto/zipkin/conventions';
import { parentsFirst, warn } from './span-lists';

/**
 * A span that came with no timestamp is stored under a placeholder, which may be far from its trace.
 * It is shown at its first event or its first descendant, or else at its parent's start, or else at
 * the trace's. An event with no time is shown at its span's start.
 */
export function estimateMissingTimes(spans: Span[]): Span[] {
  const untimed = new Set(spans.filter((span) => lacks(span, 'timestamp')));
  if (untimed.size > 0) estimateStarts(spans, untimed);
  for (const span of spans) {
    if (span.events.every(({ timeNs }) => timeNs > 0n)) continue;
    span.events = span.events.map((event) => ({
      ...event,
      timeNs: event.timeNs || span.startTimeNs,
    }));
    warn(span, "An event was sent with no time, so it is shown at the span's start.");
  }
  return spans;
}

function estimateStarts(spans: readonly Span[], untimed: ReadonlySet<Span>): void {
  const nodes = parentsFirst(spans);
  const known = new Map<Span, bigint | undefined>();
  let [firstKnownNs, firstStoredNs]: (bigint | undefined)[] = [];
  for (const { span, parent } of nodes.toReversed()) {
    const startNs = untimed.has(span)
      ? earlier(known.get(span), firstEventTimeNs(span))
      : span.startTimeNs;
    known.set(span, startNs);
    if (parent) known.set(parent.span, earlier(known.get(parent.span), startNs));
    firstKnownNs = earlier(firstKnownNs, startNs);
    firstStoredNs = earlier(firstStoredNs, span.startTimeNs);
  }
  for (const { span, parent } of nodes) {
    if (!untimed.has(span)) continue;
    startAt(
      span,
      known.get(span) ?? parent?.span.startTimeNs ?? firstKnownNs ?? firstStoredNs ?? 0n,
    );
    if (!warningsOf(span).includes(NO_START_WARNING)) warn(span, NO_START_WARNING);
  }
}

function earlier(a: bigint | undefined, b: bigint | undefined): bigint | undefined {
  return a === undefined || (b !== undefined && b < a) ? b : a;
}
