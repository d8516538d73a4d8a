import { afterEach, expect, it, vi } from 'vitest';
import type { SamplingStore } from '../../../store/sampling-store';
import { testContext } from '../../../test/support/parts';
import { makeSpan } from '../../../test/support/spans';
import { RootCounter } from './root-counter';
import { SharedCounts } from './shared-counts';

const YEAR_MS = 365 * 86_400_000;

afterEach(() => {
  vi.restoreAllMocks();
});

it.each([1, -1])('goes on counting roots when its clock jumps %i year', (years) => {
  const counter = new RootCounter();
  const root = makeSpan({ tags: { 'sampler.type': 'probabilistic', 'sampler.param': 0.5 } });
  vi.spyOn(Date, 'now').mockReturnValue(Date.now() + years * YEAR_MS);
  counter.add([root]);
  expect(counter.take().counts.get('shop')?.get('work')?.requests).toBe(2);
});

it("goes on reading rounds after the store's clock has jumped forward and back", async () => {
  let storeMs = 0;
  const store: SamplingStore = {
    nowMs: async () => storeMs,
    read: async ({ untilMs }) => [{ endMs: untilMs, counts: new Map(), seconds: 10 }],
    add: async () => {},
    close: async () => {},
  };
  const counts = new SharedCounts(testContext().log, store, 'c', new RootCounter());
  counts.addEvery(10);
  const taken: number[][] = [];
  for (const afterMs of [0, YEAR_MS + 10_000, 20_000, 30_000, 40_000]) {
    storeMs = 50 * YEAR_MS + 5000 + afterMs;
    taken.push((await counts.take(new AbortController().signal)).map(({ seconds }) => seconds));
  }
  await counts.close();
  expect(taken).toEqual([[10], [10], [], [10], [10]]);
});
