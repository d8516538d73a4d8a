import fc from 'fast-check';
import { expect, test } from 'vitest';
import { tickStepUs, ticksOf } from './scale';

test.each([
  [0, 1],
  [43_000, 10_000],
  [51_000, 20_000],
  [100e6, 30e6],
  [86_400e6, 5 * 3600e6],
])('cuts %d µs into steps of %d', (durationUs, stepUs) => {
  expect(tickStepUs(durationUs, 5)).toBe(stepUs);
});

test('gives neither too many ticks nor too few', () => {
  const durations = fc.integer({ min: 10, max: 160 }).map((n) => Math.round(10 ** (n / 10)));
  fc.assert(
    fc.property(durations, fc.integer({ min: 3, max: 10 }), (durationUs, maxSteps) => {
      const steps = durationUs / tickStepUs(durationUs, maxSteps);
      expect(steps).toBeLessThanOrEqual(maxSteps);
      expect(steps).toBeGreaterThanOrEqual(maxSteps / 2.5);
    }),
  );
});

test('gives each tick a label of its own, however far in and however close', () => {
  const sizes = fc.integer({ min: 10, max: 110 }).map((n) => Math.round(10 ** (n / 10)));
  fc.assert(
    fc.property(sizes, sizes, (fromUs, widthUs) => {
      const { labels } = ticksOf({ fromUs, widthUs }, 8);
      expect(new Set(labels).size).toBe(labels.length);
    }),
  );
  expect(ticksOf({ fromUs: 1_234_550, widthUs: 200 }, 2).labels).toEqual(['1.2346 s', '1.2347 s']);
});
