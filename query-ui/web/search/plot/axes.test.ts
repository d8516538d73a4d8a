import fc from 'fast-check';
import { expect, test } from 'vitest';
import { durationAxis, timeAxis } from './axes';

const ofAnySize = fc.tuple(fc.nat(999), fc.nat(12)).map(([digits, power]) => digits * 10 ** power);

test('any traces fit inside the axes, which have a few ticks', () => {
  fc.assert(
    fc.property(fc.array(ofAnySize, { minLength: 1, maxLength: 4 }), (durations) => {
      const times = durations.map((us) => 1.7e15 + us);
      for (const [axis, values] of [
        [durationAxis(durations), durations],
        [timeAxis(times, 19_800e6), times],
      ] as const) {
        const places = [...values, ...axis.ticks].map(axis.positionOf);
        expect(places.filter((position) => !(position >= 0 && position <= 1))).toEqual([]);
        expect(axis.ticks.length).toBeGreaterThan(0);
        expect(axis.ticks.length).toBeLessThan(8);
      }
    }),
    { numRuns: 500 },
  );
});
