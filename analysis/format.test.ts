import { expect, test } from 'vitest';
import { clipped, formatDuration, formatTime } from './format';

test.each([
  [0, '0 µs'],
  [999, '999 µs'],
  [1234, '1.23 ms'],
  [999_900, '1 s'],
  [59_990_000, '1 min'],
  [90e6, '1 min 30 s'],
  [3599.9e6, '1 h'],
  [5400e6, '1 h 30 min'],
  [-1500, '−1.5 ms'],
])('writes %d µs as %s', (microseconds, text) => {
  expect(formatDuration(microseconds)).toBe(text);
});

test('names the day and the year only when they are not the present ones', () => {
  const us = new Date(2024, 1, 29, 8, 5, 9).getTime() * 1000;
  expect(formatTime(us, new Date(2024, 1, 29, 23))).toBe('08:05:09');
  expect(formatTime(us, new Date(2024, 2, 1))).toBe('Feb 29, 08:05:09');
  expect(formatTime(us, new Date(2025, 1, 1))).toBe('Feb 29, 2024, 08:05:09');
});

test('never clips a character in half', () => {
  expect(clipped('a😀b', 2)).toBe('a…');
  expect(clipped('a😀b', 4)).toBe('a😀b');
});
