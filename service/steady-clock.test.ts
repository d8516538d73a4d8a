import fc from 'fast-check';
import { expect, it } from 'vitest';
import { fakeClocks } from '../test/support/fake-clocks';
import { SteadyClock } from './steady-clock';

it('counts running and suspension, and reports each jump without following it', () => {
  const clocks = fakeClocks();
  const ms = fc.integer({ min: 6, max: 1e7 }).map((seconds) => seconds * 1000);
  const step = fc.tuple(fc.constantFrom('run', 'suspend', 'forward', 'back'), ms);
  fc.assert(
    fc.property(fc.array(step), (steps) => {
      const jumps: number[] = [];
      const clock = new SteadyClock(0, (byMs) => jumps.push(byMs));
      let passedMs = 0;
      for (const [event, forMs] of steps) {
        const isJump = event === 'forward' || event === 'back';
        const byMs = event === 'back' ? -forMs : forMs;
        clocks[isJump ? 'jump' : event](byMs);
        passedMs += isJump ? 0 : forMs;
        expect([clock.nowMs(), jumps.splice(0)]).toEqual([passedMs, isJump ? [byMs] : []]);
      }
    }),
  );
});

it('tells a suspension from a jump that comes with it', () => {
  const clocks = fakeClocks();
  const jumps: number[] = [];
  const clock = new SteadyClock(0, (byMs) => jumps.push(byMs));
  clocks.suspend(60_000);
  clocks.jump(900_000);
  expect([clock.nowMs(), jumps]).toEqual([60_000, [900_000]]);
});
