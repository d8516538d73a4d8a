import { afterEach, expect, it, vi } from 'vitest';
import { makeSpan } from '../test/support/spans';
import { Batcher } from './forwarder';

afterEach(() => vi.useRealTimers());

it('hands on a batch by count, by size, and by the age of its first span', () => {
  vi.useFakeTimers();
  const batches: number[][] = [];
  const limits = { maxSpans: 3, maxWireBytes: 1000, maxWaitMs: 100 };
  const batcher = new Batcher(limits, (spans, bytes) => batches.push([spans.length, bytes]));
  for (const bytes of [10, 10, 10, 600, 600, 5]) batcher.add([makeSpan()], bytes);
  vi.advanceTimersByTime(99);
  batcher.add([makeSpan()], 5);
  expect(batches).toEqual([
    [3, 30],
    [2, 1200],
  ]);
  vi.advanceTimersByTime(1);
  expect(batches[2]).toEqual([2, 10]);
  expect(vi.getTimerCount()).toBe(0);
});
