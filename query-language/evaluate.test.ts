import fc from 'fast-check';
import { expect, it } from 'vitest';
import { makeSpan } from '../test/support/spans';
import { searchSpans } from './evaluate';

it('ranks traces by their latest matching span, and breaks a tie by id', () => {
  const starts = fc.array(fc.tuple(fc.nat(30), fc.nat(20)), { size: 'medium' });
  fc.assert(
    fc.property(starts, fc.integer({ min: 1, max: 8 }), (pairs, limit) => {
      const spans = pairs.map(([id, startUs]) =>
        makeSpan({ traceId: `${id}`.padStart(32, '0'), startUs }),
      );
      const ranked = spans.toSorted(
        (a, b) => Number(b.startTimeNs - a.startTimeNs) || a.traceId.localeCompare(b.traceId),
      );
      const expected = [...new Set(ranked.map((span) => span.traceId))].slice(0, limit);
      const search = { where: { type: 'all', of: [] }, fromUs: 0, toUs: 20, limit } as const;
      expect(searchSpans(spans, search)).toEqual(expected);
    }),
  );
});
