import fc from 'fast-check';
import { expect, test } from 'vitest';
import { boundsOf, parseLookback } from './time-range';

test('reads any count of minutes, hours, days or weeks', () => {
  const units = fc.constantFrom(['m', 1], ['h', 60], ['d', 1440], ['w', 10_080]);
  fc.assert(
    fc.property(fc.integer({ min: 1, max: 9999 }), units, (count, [unit, minutes]) => {
      expect(parseLookback(`${count}${unit}`)?.us).toBe(count * minutes * 60e6);
    }),
  );
});

test.each(['', 'custom', '0h', '-1h', '1.5h', '1y', '1h '])('does not read "%s"', (text) => {
  expect(parseLookback(text)).toBeUndefined();
});

test('any lookback gives a start that the API can read', () => {
  const lookbacks = fc.oneof(fc.string(), fc.stringMatching(/^(all|\d{1,9}[mhdw])$/));
  fc.assert(
    fc.property(lookbacks, (lookback) => {
      expect(boundsOf({ lookback, start: '', end: '' }, 1.7e12).start).toMatch(/^\d{1,16}$/);
    }),
  );
});

test('an end alone reaches back to the beginning', () => {
  expect(boundsOf({ lookback: '1h', start: '', end: '9' }, 1.7e12)).toEqual({
    start: '0',
    end: '9',
  });
});
