import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseRoute, tracePath } from './routes';

test.each([
  ['/', { view: 'overview' }],
  ['/search/', { view: 'search' }],
  ['/trace/ABC/', { view: 'trace', traceId: 'ABC' }],
  ['/trace/%zz', { view: 'trace', traceId: '%zz' }],
  ['/trace/a...b', { view: 'compare', traceIds: ['a', 'b'] }],
  ['/trace/a...', { view: 'compare', traceIds: ['a', ''] }],
  ['/dependencies', { view: 'map' }],
  ['/archive', { view: 'archive' }],
  ['/constructor', { view: 'unknown' }],
  ['/trace/', { view: 'unknown' }],
  ['/searching', { view: 'unknown' }],
])('routes %s', (path, route) => {
  expect(parseRoute(path)).toEqual(route);
});

test.each([
  ['service=shop&limit=20', 'search'],
  ['lookback=2h&tz=utc', 'search'],
  ['environment=prod&tz=utc', 'overview'],
])('routes the root with %s to the %s', (parameters, view) => {
  expect(parseRoute('/', new URLSearchParams(parameters))).toEqual({ view });
});

test('whatever is typed as a trace id stays one segment of the path', () => {
  fc.assert(
    fc.property(fc.string({ minLength: 1 }), (traceId) => {
      expect(parseRoute(tracePath(traceId))).toEqual({ view: 'trace', traceId });
    }),
  );
});
