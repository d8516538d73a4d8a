import { expect, it } from 'vitest';
import { testContext } from '../test/support/parts';
import { logLineAsText, RateLimitedLog } from './log';

it('writes a repeated fault once in ten seconds, with the number that it held back', () => {
  const { log, lines } = testContext();
  let nowMs = 0;
  const limited = new RateLimitedLog(log, () => nowMs);
  for (nowMs of [0, 1, 9999, 10_000, 10_001]) limited.warn('Bad', { at: nowMs });
  limited.warn('Other', {});
  expect(lines).toMatchObject([{ at: 0 }, { at: 10_000, suppressed: 2 }, { msg: 'Other' }]);
});

it("writes a line for people, in which a sender's text cannot steer the terminal", () => {
  const time = new Date(2026, 0, 2, 3, 4, 5).toISOString();
  const line = {
    level: 'warn',
    time,
    spans: 3,
    sender: '::1',
    reason: 'a\n\x9b2J',
    msg: 'Refused',
  };
  expect(logLineAsText(JSON.stringify(line), false)).toBe(
    '03:04:05 WARN  Refused  spans=3  sender=::1  reason="a\\n\\u009b2J"\n',
  );
  const failure = { level: 'error', time, err: { stack: 'Error: no\nat here' }, msg: 'Failed' };
  expect(logLineAsText(JSON.stringify(failure), true)).toBe(
    '\x1b[2m03:04:05\x1b[22m \x1b[31mERROR\x1b[39m Failed\n    Error: no\n    at here\n',
  );
});
