import { expect, it } from 'vitest';
import { GroupCommit, type GroupCommitOptions } from './group-commit';

const HOUR_MS = 3_600_000;

/** An item's size is its length. Each commit lasts until the test ends it. */
function open(options: Partial<GroupCommitOptions<string>> = {}) {
  const groups: string[][] = [];
  const ends: ((error?: Error) => void)[] = [];
  const outcomes: Record<string, string> = {};
  const queue = new GroupCommit<string>({
    commit: (items) =>
      new Promise((resolve, reject) => {
        groups.push(items);
        ends.push((error) => (error ? reject(error) : resolve()));
      }),
    sizeOf: (item) => item.length,
    maxSize: 4,
    ...options,
  });
  const add = (...items: string[]): void => {
    for (const item of items) {
      const record = (outcome: string) => Object.assign(outcomes, { [item]: outcome });
      queue.add(item).then(
        () => record('committed'),
        (error) => record(error.message),
      );
    }
  };
  return { queue, add, groups, ends, outcomes };
}

/** Long enough for every commit that may start to do so. */
async function settle(): Promise<void> {
  for (let iteration = 0; iteration < 10; iteration++) await new Promise(setImmediate);
}

it('groups what arrives during a commit, and answers each item only after its own', async () => {
  const { queue, add, groups, ends, outcomes } = open();
  add('a', 'b');
  await settle();
  add('c', 'd');
  await settle();
  expect([groups, outcomes, queue.waitingSize]).toEqual([[['a', 'b']], {}, 2]);
  ends[0]();
  await settle();
  expect([groups[1], queue.waitingSize]).toEqual([['c', 'd'], 0]);
  expect(outcomes).toEqual({ a: 'committed', b: 'committed' });
});

it('keeps groups in order and within the size, and gives an oversized item its own', async () => {
  const { add, groups } = open({ maxInFlight: 9 });
  add('aa', 'bb', 'ccc', 'dd', 'e', 'ffffff', 'g');
  await settle();
  expect(groups).toEqual([['aa', 'bb'], ['ccc'], ['dd', 'e'], ['ffffff'], ['g']]);
});

it('groups only items of one kind, and runs no more commits at once than allowed', async () => {
  const { add, groups, ends } = open({ maxInFlight: 2, kindOf: (item) => item[0] });
  add('a1', 'b1', 'c1', 'a2', 'b2');
  await settle();
  expect(groups.map(String)).toEqual(['a1,a2', 'b1,b2']);
  ends[1]();
  await settle();
  expect(groups[2]).toEqual(['c1']);
});

it.each([
  [false, { aaaa: 'disk full' }, ['b', 'c']],
  [true, { aaaa: 'disk full', b: 'disk full' }, ['c']],
])('goes on after a failure, with failWaitingOnError %s', async (failWaitingOnError, all, next) => {
  const { queue, add, groups, ends, outcomes } = open({ failWaitingOnError });
  add('aaaa', 'b');
  await settle();
  ends[0](new Error('disk full'));
  await new Promise(process.nextTick);
  add('c');
  await settle();
  expect([outcomes, groups[1], queue.waitingSize]).toEqual([all, next, 0]);
});

it('holds a group back for the interval, unless it is full or flushed', async () => {
  const { queue, add, groups, ends, outcomes } = open({ minIntervalMs: HOUR_MS, maxInFlight: 9 });
  add('a');
  await settle();
  add('bbb');
  await settle();
  expect(groups).toEqual([['a']]);
  add('c', 'd');
  await settle();
  expect(groups[1]).toEqual(['bbb', 'c']);
  expect(groups).toHaveLength(2);
  let isFlushed = false;
  const flushed = queue.flush().then(() => {
    isFlushed = true;
  });
  await settle();
  expect([groups[2], isFlushed]).toEqual([['d'], false]);
  for (const end of ends) end();
  await flushed;
  expect(Object.keys(outcomes)).toHaveLength(4);
});

it('commits a group that is not full once the interval has passed', async () => {
  const queue = new GroupCommit({
    commit: async () => {},
    sizeOf: () => 1,
    maxSize: 9,
    minIntervalMs: 5,
  });
  await queue.add('a');
  await expect(queue.add('b')).resolves.toBeUndefined();
});
