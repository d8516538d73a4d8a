import { expect, it, vi } from 'vitest';
import { type Fetched, ResponseCache } from './response-cache';

function cacheWith(limits: ConstructorParameters<typeof ResponseCache>[1]) {
  const clock = { nowMs: 0 };
  const ask = vi.fn(async (value: string): Promise<Fetched<string>> => ({ value, sizeBytes: 10 }));
  return { clock, ask, cache: new ResponseCache(ask, limits, () => clock.nowMs) };
}

it('asks once for clients that come together, and again a second later', async () => {
  const { clock, ask, cache } = cacheWith({});
  await Promise.all([cache.get('shop'), cache.get('shop')]);
  await cache.get('shop');
  expect(ask).toHaveBeenCalledTimes(1);
  clock.nowMs += 1000;
  ask.mockResolvedValue({ value: 'newer', sizeBytes: 10 });
  expect(await cache.get('shop')).toBe('newer');
});

it('gives the old answer while the collector hangs, and bounds the requests that wait', async () => {
  const { clock, ask, cache } = cacheWith({ refreshWaitMs: 1, firstWaitMs: 1, maxPending: 2 });
  await cache.get('shop');
  clock.nowMs += 1e9;
  ask.mockClear().mockReturnValue(new Promise(() => {}));
  expect(await cache.get('shop')).toBe('shop');
  for (const service of ['a', 'b', 'c'])
    await expect(cache.get(service)).rejects.toThrow('not answered');
  expect(ask).toHaveBeenCalledTimes(2);
});

it.each([{ maxServices: 2 }, { maxBytes: 25 }])(
  'forgets the least used past %o',
  async (limits) => {
    const { ask, cache } = cacheWith(limits);
    for (const service of ['a', 'b', 'a', 'c', 'a', 'b']) await cache.get(service);
    expect(ask.mock.calls.flat()).toEqual(['a', 'b', 'c', 'b']);
  },
);

it('does not give up an answer to remember a failure', async () => {
  const { ask, cache } = cacheWith({ maxServices: 1 });
  await cache.get('shop');
  ask.mockRejectedValue(new Error('away'));
  await expect(cache.get('new')).rejects.toThrow();
  expect(await cache.get('shop')).toBe('shop');
});
