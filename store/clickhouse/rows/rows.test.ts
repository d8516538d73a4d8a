import fc from 'fast-check';
import { expect, it } from 'vitest';
import { ZERO_SPAN_ID } from '../../../proto/ids';
import { newEvent, SpanKind } from '../../../proto/span';
import { spanLists } from '../../../test/support/arbitraries';
import { attributesOf, makeSpan } from '../../../test/support/spans';
import { decodeSpans } from './decode';
import { encodeSpans } from './encode';

it('gives back any spans, and of rows that are cut short the complete ones', () => {
  fc.assert(
    fc.property(spanLists, fc.nat(), (spans, cut) => {
      const bytes = encodeSpans(spans);
      expect(decodeSpans(bytes)).toEqual(spans);
      const some = decodeSpans(bytes.subarray(0, cut % bytes.length), true);
      expect(some.length).toBeLessThan(spans.length);
      expect(some).toEqual(spans.slice(0, some.length));
    }),
  );
});

it('tells apart what has one text', () => {
  const tags = {
    zero: -0,
    nan: Number.NaN,
    none: null,
    mixed: ['1', 1, 1n, [-0]],
    texts: ['a', '"'],
  };
  const spans = [
    makeSpan({
      parentSpanId: ZERO_SPAN_ID,
      durationUs: -5,
      statusMessage: 'of the span',
      tags: { ...tags, 'otel.status_description': 'a tag' },
      events: [
        { ...newEvent(), name: 'named', attributes: attributesOf({ event: 'a field' }) },
        { ...newEvent(), name: 'late', timeNs: 2n ** 64n - 1n },
      ],
    }),
  ];
  expect(decodeSpans(encodeSpans(spans))).toEqual(spans);
});

it('gives the spans of one process one resource, whatever their kinds', () => {
  const spans = [makeSpan({ kind: SpanKind.client }), makeSpan({ service: 'other' }), makeSpan()];
  const [first, , last] = decodeSpans(encodeSpans(spans));
  expect(last.resource).toBe(first.resource);
});
