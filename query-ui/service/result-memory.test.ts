import { setImmediate } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { QueryError } from './errors';
import { MemoryReservation, ResultMemory } from './result-memory';

function request() {
  const controller = new AbortController();
  return { memory: new MemoryReservation(controller.signal), controller };
}

const outcomeOf = (promise: Promise<unknown>) => Promise.race([promise, setImmediate('waits')]);

it('grants what is free, in order of arrival, and small reads apart from large ones', async () => {
  const { large, small } = new ResultMemory(() => 100);
  const [first, second, third] = [request().memory, request().memory, request().memory];
  expect(await first.acquire(large, 10, 100)).toBe(100);
  const [all, some] = [second.acquire(large, 100), third.acquire(large, 10, 100)];
  first.resize(30);
  expect(await outcomeOf(some)).toBe('waits');
  expect(await request().memory.acquire(small, 5)).toBe(5);
  first.release();
  expect([await all, await outcomeOf(some)]).toEqual([100, 'waits']);
  second.resize(60);
  expect(await some).toBe(40);
});

it('lets two requests that both need more take turns', async () => {
  const { large } = new ResultMemory(() => 100);
  const both = [request().memory, request().memory];
  for (const memory of both) await memory.acquire(large, 50);
  const more = both.map((memory) => memory.acquire(large, 100).finally(() => memory.release()));
  expect(await Promise.all(more)).toEqual([100, 100]);
});

it('says what a request was waiting for when its time ran out, and serves the next', async () => {
  const { large } = new ResultMemory(() => 100);
  await request().memory.acquire(large, 60);
  const late = request();
  const [waiting, next] = [late.memory.acquire(large, 100), request().memory.acquire(large, 40)];
  late.controller.abort(new QueryError(504, 'too late'));
  await expect(waiting).rejects.toMatchObject({
    status: 503,
    message: expect.stringContaining('--max-result-memory'),
  });
  expect(await next).toBe(40);
});

it('refuses an encoded answer while too many are unread, but never the only one', () => {
  const { encoded } = new ResultMemory(() => 100);
  const first = request().memory;
  first.acquireNow(encoded, 2 ** 30);
  expect(() => request().memory.acquireNow(encoded, 1)).toThrow(
    /have not been read yet; try again$/,
  );
  first.release();
  expect(() => request().memory.acquireNow(encoded, 1)).not.toThrow();
});
