import { expect, it } from 'vitest';
import { parseRetryAfterMs } from './retry-after';

const NOW_MS = Date.UTC(2030, 0, 1);

it.each([
  ['7', 7000],
  ['1.5', 1500],
  ['Tue, 01 Jan 2030 00:01:00 GMT', 60_000],
])('reads the wait in "%s"', (header, waitMs) => {
  expect(parseRetryAfterMs(header, NOW_MS)).toBe(waitMs);
});

it.each([undefined, '', 'soon', '1.2.3', '-5', 'Mon, 31 Dec 2029 23:59:00 GMT'])(
  'makes no wait of "%s"',
  (header) => {
    expect(parseRetryAfterMs(header, NOW_MS)).toBe(0);
  },
);
