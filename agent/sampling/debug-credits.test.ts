import { expect, it } from 'vitest';
import { DebugCredits } from './client-routes';

it('opens an account with three credits, and adds one in ten seconds up to ten', () => {
  let nowMs = 0;
  const credits = new DebugCredits(() => nowMs);
  const balances = [0, 0, 5000, 1e9].map((waitMs) => {
    nowMs += waitMs;
    return credits.withdraw('shop', 'one', ['pay', 'pay']).map(({ balance }) => balance);
  });
  expect(balances).toEqual([[3], [0], [0.5], [10]]);
});

it('keeps processes apart, and forgets the account that was visited longest ago', () => {
  const credits = new DebugCredits(() => 0, 2);
  const visit = (uuid: string) => credits.withdraw('shop', uuid, ['pay'])[0].balance;
  expect(['a', 'b', 'a', 'c', 'a', 'b'].map(visit)).toEqual([3, 3, 0, 3, 0, 3]);
});
