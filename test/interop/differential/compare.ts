import { expect } from 'vitest';
import { DIFFERENCES } from './differences';
import { jaegerSpans, otlpSpans, withSortedTags } from './sorted';
import type { SentSpan } from './workload';

/* A span is known by its times, since an adjuster may change its id. */
const keyOf = (traceId: string, startMicros: unknown, durationMicros: unknown, name: string) =>
  `${traceId.padStart(32, '0')} ${startMicros}+${durationMicros} ${name}`;

const DIALECTS = {
  api: {
    spansOf: (body: any) => jaegerSpans(body.data),
    keyOf: (span: any) => keyOf(span.traceID, span.startTime, span.duration, span.operationName),
  },
  v3: {
    spansOf: (body: any) => otlpSpans(body.result.resourceSpans),
    keyOf(span: any) {
      const [start, end] = [BigInt(span.startTimeUnixNano), BigInt(span.endTimeUnixNano)];
      return keyOf(span.traceId, start / 1000n, (end - start) / 1000n, span.name);
    },
  },
};

/** Both answers must hold exactly the spans that were sent, and agree on all else about them. */
export function expectSameSpans(
  dialect: keyof typeof DIALECTS,
  answers: { status: number; body: any }[],
  sent: SentSpan[],
): void {
  expect(answers.map(({ status }) => status)).toEqual([200, 200]);
  const reading = DIALECTS[dialect];
  const [ours, theirs] = answers.map(({ body }) => reading.spansOf(body));
  const keys = sent.map((span) =>
    keyOf(span.traceId, span.startMicros, span.durationMicros, span.name),
  );
  expect(ours.map(reading.keyOf).sort()).toEqual(keys.toSorted());
  expect(theirs.map(reading.keyOf).sort()).toEqual(keys.toSorted());

  const [ourByKey, theirByKey] = [ours, theirs].map(
    (spans) => new Map(spans.map((span) => [reading.keyOf(span), span])),
  );
  const copies = keys.map((key, index) => ({
    ours: ourByKey.get(key),
    theirs: theirByKey.get(key),
    sent: sent[index],
  }));
  for (const difference of DIFFERENCES) {
    for (const copy of copies) difference[dialect]?.(copy, copies);
  }
  for (const [index, copy] of copies.entries()) {
    const label = `${copy.sent.format} span ${keys[index]}`;
    expect(withSortedTags(copy.ours), label).toEqual(withSortedTags(copy.theirs));
  }
}
