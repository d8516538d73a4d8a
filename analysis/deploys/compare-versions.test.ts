import { expect, it } from 'vitest';
import { SpanKind } from '../../proto/span';
import { groupBy, sumOf } from '../aggregate';
import { compareVersions, endpointQueriesOf } from './compare-versions';
import type { Rollout } from './timeline';

const MINUTE = 6000;
const ROLLOUT: Rollout = {
  minute: MINUTE,
  deploy: {
    ...{ service: 'shop', environment: 'prod', version: 'new', previousVersion: 'old' },
    ...{ startUs: MINUTE * 60e6, isRollback: false },
  },
};

interface Requests {
  readonly ms?: number;
  readonly calls?: number;
  readonly errors?: number;
  /** So many of the calls take ten times as long. */
  readonly slow?: number;
}

/** By minutes since the deploy. Undefined or false if the version does not run. */
type Version = (age: number) => Requests | false;

const until0 =
  (requests: Requests = {}): Version =>
  (age) =>
    age < 0 && requests;

function compared(old: Version, fresh: Version, endAge = 30): string {
  const lists = endpointQueriesOf(ROLLOUT).map(({ fromMinute, toMinute, stepMinutes }) =>
    Object.entries({ old, new: (age: number) => age >= 0 && fresh(age) }).map(([version, at]) => {
      const minutes = Array.from(
        { length: toMinute - fromMinute },
        (_, index) => fromMinute + index,
      )
        .filter((minute) => minute < MINUTE + endAge)
        .flatMap((minute) => {
          const requests = at(minute - MINUTE);
          return requests ? { minute, ms: 50, calls: 1000, errors: 0, slow: 0, ...requests } : [];
        });
      const steps = groupBy(minutes, ({ minute }) => Math.floor(minute / stepMinutes)).flatMap(
        (own) => {
          const durations = own
            .flatMap(({ ms, calls, slow }) => [
              [ms * 1e3, calls - slow],
              [ms * 1e4, slow],
            ])
            .sort(([a], [b]) => a - b)
            .flat();
          const sums = (['calls', 'errors'] as const).map((name) =>
            sumOf(own, (each) => each[name]),
          );
          return [own[0].minute, ...sums, 0, durations.length, ...durations];
        },
      );
      return {
        operation: 'GET /',
        kind: SpanKind.server,
        version,
        packedSteps: new Float64Array(steps),
      };
    }),
  );
  const { changes, endpointCount } = compareVersions(ROLLOUT, lists);
  const found = changes.map(({ figure, isSideBySide }) => figure + (isSideBySide ? ' beside' : ''));
  return endpointCount === 0 ? 'too few' : found.join() || 'none';
}

const afterDeploy =
  (ms: number): Version =>
  (age) => ({ ms: age < 0 ? 50 : ms });

it.each<[string, Version, Version, string, number?]>([
  ['30% slower', until0(), () => ({ ms: 65 }), 'p50Us'],
  ['10% slower', until0(), () => ({ ms: 55 }), 'none'],
  ['faster', until0(), () => ({ ms: 10 }), 'none'],
  ['thrice as slow, by under a millisecond', until0({ ms: 0.2 }), () => ({ ms: 0.6 }), 'none'],
  ['a slow tail', until0(), () => ({ slow: 60 }), 'p95Us'],
  ['a thin slow tail', until0(), () => ({ slow: 30 }), 'p99Us'],
  ['1% failing', until0(), () => ({ errors: 10 }), 'errors'],
  ['6% failing for 4%', until0({ errors: 40 }), () => ({ errors: 60 }), 'none'],
  ['all failing, and slowly', until0(), () => ({ errors: 1000, ms: 900 }), 'errors,p50Us'],
  ['quick failures mended', until0({ errors: 900, ms: 5 }), () => ({}), 'none'],
  ['a warm-up', until0(), (age) => ({ ms: age < 5 ? 400 : 50 }), 'none'],
  ['a long warm-up, seen early', until0(), (age) => ({ ms: 50 + 200 * 0.8 ** age }), 'none', 8],
  ['a slowdown, seen early', until0(), () => ({ ms: 100 }), 'p50Us', 6],
  ['a slowdown, seen too early', until0(), () => ({ ms: 100 }), 'too few', 5],
  ['ten times as slow, seen early', until0(), () => ({ ms: 500 }), 'p50Us', 3],
  ['a steep warm-up, seen early', until0(), (age) => ({ ms: 2000 * 0.7 ** age }), 'too few', 4],
  ['all failing, seen early', until0(), () => ({ errors: 1000 }), 'errors', 3],
  ['failing only at its start', until0(), (age) => ({ errors: age < 2 ? 900 : 0 }), 'too few', 4],
  [
    'failing since just before it',
    (age) => age < 0 && { errors: age < -2 ? 0 : 500 },
    () => ({ errors: 500 }),
    'too few',
    4,
  ],
  [
    'a tenth of few requests failing',
    until0({ calls: 20 }),
    () => ({ calls: 20, errors: 2 }),
    'errors',
    10,
  ],
  ['a slowdown that begins later', until0(), (age) => ({ ms: age < 12 ? 50 : 150 }), 'none'],
  ['an incident', until0(), (age) => ({ errors: age >= 14 && age < 21 ? 500 : 0 }), 'none'],
  ['a slow canary', afterDeploy(50), () => ({ ms: 100, calls: 50 }), 'p50Us beside'],
  ['a canary as slow as the rest', afterDeploy(150), () => ({ ms: 150, calls: 50 }), 'none'],
  [
    'a canary slower than the slow rest',
    afterDeploy(150),
    () => ({ ms: 300, calls: 50 }),
    'p50Us beside',
  ],
  [
    'a dependency that slows both during a short overlap',
    (age) => age < 3 && { ms: age < 0 ? 50 : 150 },
    () => ({ ms: 150 }),
    'none',
  ],
  [
    'a figure that often swings as far',
    (age) => age < 0 && { ms: 50 * 1.5 ** Math.sin(age / 12) },
    () => ({ ms: 70 }),
    'none',
  ],
  [
    'an old version that is idle',
    (age) => (age < 0 ? {} : { ms: 25, calls: 20 }),
    () => ({}),
    'none',
  ],
  ['a handful of requests', until0(), (age) => age % 5 === 0 && { calls: 3, errors: 3 }, 'too few'],
])('judges %s', (_, old, fresh, expected, endAge) => {
  expect(compared(old, fresh, endAge)).toBe(expected);
});
