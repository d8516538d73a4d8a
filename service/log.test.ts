import { expect, it } from 'vitest';
import { testContext } from '../test/support/parts';
import { RateLimitedLog } from './log';

it('writes a repeated fault once in ten seconds, with the number that it held back', () => {
  const { log, lines } = testContext();
  let nowMs = 0;
  const sparing = new RateLimitedLog(log, () => nowMs);
  for (nowMs of [0, 1, 9999, 10_000, 10_001]) sparing.warn('Bad', { at: nowMs });
  sparing.warn('Other', {});
  expect(lines).toMatchObject([{ at: 0 }, { at: 10_000, heldBack: 2 }, { msg: 'Other' }]);
});
