import { setImmediate } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { type PoolQuery, ReaderPool } from './reader-pool';

/** A pool whose queries run until the test ends them. */
function openPool() {
  const pool = new ReaderPool(['first', 'reserved']);
  const running = new Map<string, { thread: string; finish(): void; overrun(): void }>();
  const ask = (name: string, query: Partial<PoolQuery<string, string>> = {}) =>
    pool.run({
      ...{ kind: 'search', isRepeatable: true, signal: undefined, ...query },
      run: (thread, cancellation) =>
        new Promise<string>((resolve, reject) => {
          const overrun = () => {
            Atomics.store(cancellation, 0, 1);
            reject(new Error('cancelled'));
          };
          running.set(name, { thread, finish: () => resolve(thread), overrun });
        }).finally(() => running.delete(name)),
    });
  const threads = async () => {
    await setImmediate();
    return Object.fromEntries([...running].map(([name, { thread }]) => [name, thread]));
  };
  return {
    ask,
    threads,
    end: (name: string, how: 'finish' | 'overrun') => running.get(name)?.[how](),
  };
}

it('moves a query that overruns its time slice off the reserved thread, and still answers it', async () => {
  const { ask, threads, end } = openPool();
  const [, second] = [ask('one'), ask('two')];
  expect(await threads()).toEqual({ one: 'first', two: 'reserved' });
  end('two', 'overrun');
  expect(await threads()).toEqual({ one: 'first' });
  void ask('cheap');
  expect(await threads()).toEqual({ one: 'first', cheap: 'reserved' });
  end('one', 'finish');
  expect(await threads()).toEqual({ two: 'first', cheap: 'reserved' });
  end('two', 'finish');
  expect(await second).toBe('first');
});

it('runs a lookup before the searches that came earlier, however many wait', async () => {
  const { ask, threads, end } = openPool();
  for (let at = 0; at < 258; at++) void ask(`search ${at}`);
  await expect(ask('one more')).rejects.toMatchObject({ status: 503 });
  void ask('lookup', { kind: 'lookup' });
  await threads();
  end('search 1', 'overrun');
  expect(await threads()).toEqual({ 'search 0': 'first', lookup: 'reserved' });
});

it('gives a chart a longer slice than a search, but no place before a lookup', async () => {
  const pool = new ReaderPool(['reserved']);
  const slices: [string, number?][] = [];
  await Promise.all(
    (['search', 'rollup', 'lookup'] as const).map((kind) =>
      pool.run({
        ...{ kind, isRepeatable: true, signal: undefined },
        run: async (_thread, _cancellation, sliceMs) => slices.push([kind, sliceMs]),
      }),
    ),
  );
  expect(slices).toEqual([
    ['search', 50],
    ['lookup', 500],
    ['rollup', 250],
  ]);
});

it('gives no time slice to a query that must not run twice', async () => {
  const { ask, threads } = openPool();
  void [ask('search'), ask('archive', { isRepeatable: false })];
  expect(await threads()).toEqual({ search: 'first' });
});

it('passes on the error of a query that fails within its slice', async () => {
  const pool = new ReaderPool(['reserved']);
  const run = () => Promise.reject(new Error('broken'));
  await expect(
    pool.run({ kind: 'lookup', isRepeatable: true, signal: undefined, run }),
  ).rejects.toThrow('broken');
});
