import fc from 'fast-check';
import { expect, test } from 'vitest';
import { linkedSpanId, parseRoute, tracePath } from './routes';

test.each([
  ['/', { view: 'search' }],
  ['/search/', { view: 'search' }],
  ['/trace/ABC/', { view: 'trace', traceId: 'ABC' }],
  ['/trace/%zz', { view: 'trace', traceId: '%zz' }],
  ['/trace/a...b', { view: 'compare', traceIds: ['a', 'b'] }],
  ['/trace/a...', { view: 'compare', traceIds: ['a', ''] }],
  ['/dependencies', { view: 'map' }],
  ['/constructor', { view: 'unknown' }],
  ['/trace/', { view: 'unknown' }],
  ['/searching', { view: 'unknown' }],
])('routes %s', (path, route) => {
  expect(parseRoute(path)).toEqual(route);
});

test('whatever is typed as a trace id stays one segment of the path', () => {
  fc.assert(
    fc.property(fc.string({ minLength: 1 }), (traceId) => {
      expect(parseRoute(tracePath(traceId))).toEqual({ view: 'trace', traceId });
    }),
  );
});

test("finds a linked span in any spelling, under our parameter or Jaeger's", () => {
  fc.assert(
    fc.property(fc.bigInt(0n, 2n ** 64n - 1n), fc.constantFrom('span', 'uiFind'), (id, name) => {
      const found = linkedSpanId(new URLSearchParams({ [name]: id.toString(16).toUpperCase() }));
      expect(found).toMatch(/^[0-9a-f]{16}$/);
      expect(BigInt(`0x${found}`)).toBe(id);
    }),
  );
});
