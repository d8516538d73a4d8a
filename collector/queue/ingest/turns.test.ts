import { afterEach, beforeEach, expect, it, vi } from 'vitest';
import { Header, type Purpose } from '../message';
import type { Delivery } from './inbox';
import { Turns } from './turns';

beforeEach(() => void vi.useFakeTimers({ toFake: ['performance'] }));
afterEach(() => void vi.useRealTimers());

const deliveryOf = (purpose: Purpose): Delivery => ({
  id: '',
  message: { headers: { [Header.purpose]: purpose }, body: new Uint8Array() },
  deliveries: 1,
  replyTo: '',
});

/** Makes the next commit, and gives what is still held. */
function commit(turns: Turns, held: Delivery[], isTaken: (each: Delivery) => boolean) {
  vi.advanceTimersByTime(1000);
  const batch = turns.next(held);
  if (!batch.every(isTaken)) {
    turns.noteFailure(batch);
    return held;
  }
  turns.noteSuccess(batch[0].message.headers[Header.purpose] as Purpose);
  return held.filter((each) => !batch.includes(each));
}

it('blames no message for a store that counts but cannot write', () => {
  const turns = new Turns();
  const kept = deliveryOf('write');
  let held = [kept];
  for (let turn = 0; turn < 50; turn++) {
    held = commit(turns, [...held, deliveryOf('count')], (each) => each !== kept);
  }
  expect(turns.timesBlamed(kept)).toBe(0);
});

it('catches up in a few commits after an outage, and still finds poison', () => {
  const turns = new Turns();
  const fail = () => {
    let held: Delivery[] = [];
    while (held.length < 200) held = commit(turns, [...held, deliveryOf('write')], () => false);
    return held;
  };
  let held = fail();
  for (let turn = 0; turn < 3 && held.length > 0; turn++) held = commit(turns, held, () => true);
  expect(held).toEqual([]);

  held = fail();
  const poison = held[100];
  for (let turn = 0; turn < 1000; turn++) {
    held = commit(turns, [...held, deliveryOf('write')], (each) => each !== poison);
  }
  expect(turns.timesBlamed(poison)).toBeGreaterThan(8);
  expect(held.filter((each) => turns.timesBlamed(each) > 1)).toEqual([poison]);
});
