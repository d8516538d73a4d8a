import fc from 'fast-check';
import { expect, it } from 'vitest';
import { moment } from './parse-time';

it('reads any ISO time', () => {
  const dates = fc.date({ min: new Date(0), max: new Date('9999-01-01'), noInvalidDate: true });
  fc.assert(
    fc.property(dates, (date) => {
      expect(moment(date.toISOString())).toBe(date.getTime());
    }),
  );
});

it('reads a time without a zone as local, and a duration as ago', () => {
  expect(moment('2025-01-31')).toBe(new Date(2025, 0, 31).getTime());
  expect(moment('2025-01-31 09:30')).toBe(new Date(2025, 0, 31, 9, 30).getTime());
  expect(moment('2025-01-31T09:30+02:00')).toBe(Date.UTC(2025, 0, 31, 7, 30));
  const before = Date.now();
  const then = moment('1h30m') + 90 * 60_000;
  expect(then >= before && then <= Date.now()).toBe(true);
});

it.each(['', '12', '01/02/2025', '2025-02-30', '2025-01-31T25:00', 'yesterday', '3 weeks'])(
  'refuses %j',
  (text) => expect(() => moment(text)).toThrow(/It must be/),
);
