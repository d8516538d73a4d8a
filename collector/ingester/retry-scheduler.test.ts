import { afterEach, beforeEach, expect, it, vi } from 'vitest';
import { Header, type Purpose } from '../../queue/message';
import type { Delivery } from '../../queue/queue';
import { RetryScheduler } from './retry-scheduler';

beforeEach(() => void vi.useFakeTimers({ toFake: ['performance'] }));
afterEach(() => void vi.useRealTimers());

const deliveryOf = (purpose: Purpose): Delivery => ({
  id: '',
  message: { headers: { [Header.purpose]: purpose }, body: new Uint8Array() },
  deliveryCount: 1,
  receipt: '',
});

/** Makes the next commit, and gives what is still held. */
function commit(scheduler: RetryScheduler, held: Delivery[], isTaken: (each: Delivery) => boolean) {
  vi.advanceTimersByTime(1000);
  const batch = scheduler.next(held);
  if (!batch.every(isTaken)) {
    scheduler.recordFailure(batch);
    return held;
  }
  scheduler.recordSuccess(batch[0].message.headers[Header.purpose] as Purpose);
  return held.filter((each) => !batch.includes(each));
}

it('blames no message for a store that counts but cannot write', () => {
  const scheduler = new RetryScheduler();
  const kept = deliveryOf('write');
  let held = [kept];
  for (let turn = 0; turn < 50; turn++) {
    held = commit(scheduler, [...held, deliveryOf('count')], (each) => each !== kept);
  }
  expect(scheduler.attributedFailures(kept)).toBe(0);
});

it('catches up in a few commits after an outage, and still finds poison', () => {
  const scheduler = new RetryScheduler();
  const fail = () => {
    let held: Delivery[] = [];
    while (held.length < 200) held = commit(scheduler, [...held, deliveryOf('write')], () => false);
    return held;
  };
  let held = fail();
  for (let turn = 0; turn < 3 && held.length > 0; turn++)
    held = commit(scheduler, held, () => true);
  expect(held).toEqual([]);

  held = fail();
  const poison = held[100];
  for (let turn = 0; turn < 1000; turn++) {
    held = commit(scheduler, [...held, deliveryOf('write')], (each) => each !== poison);
  }
  expect(scheduler.attributedFailures(poison)).toBeGreaterThan(8);
  expect(held.filter((each) => scheduler.attributedFailures(each) > 1)).toEqual([poison]);
});
