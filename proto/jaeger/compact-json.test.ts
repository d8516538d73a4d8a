import fc from 'fast-check';
import { expect, it } from 'vitest';
import { spanLists, traceIds } from '../../test/support/arbitraries';
import { decodeCompactTrace } from './api-trace-decoder';
import { jsonTracePieces, toJsonTrace } from './json-encoder';

it("gives back Jaeger's JSON of any trace, also across runs", () => {
  const traces = spanLists.filter(({ length }) => length > 0);
  fc.assert(
    fc.property(traces, traceIds, fc.constantFrom(5, 700), (some, traceId, length) => {
      const spans = Array.from({ length }, (_, at) => ({ ...some[at % some.length], traceId }));
      const compact = JSON.parse([...jsonTracePieces(spans, true)].join(''));
      const decoded = toJsonTrace(decodeCompactTrace(compact));
      expect(JSON.stringify(decoded, null, 1)).toBe(JSON.stringify(toJsonTrace(spans), null, 1));
    }),
    { numRuns: 40 },
  );
});
