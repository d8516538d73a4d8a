import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { expect, test } from 'vitest';
import type { Ranking } from '../../analysis/graph/breakdown-types';
import { MINUTE_US } from '../../analysis/graph/chart-types';
import { ANY_SPAN } from '../../query-language/evaluate';
import { GroupHash } from './group-values';
import { planPasses } from './plan';

const POINTS = 10;
const TOP = 5;
/** The table of scores is 32 MiB. Each of two passes adds its tallies and its ring of seen spans. */
const MAX_HELD_BYTES = 80 * 2 ** 20;

setFlagsFromString('--expose-gc');
const collectGarbage: () => void = runInNewContext('gc');

function heldBytes(): number {
  // The second waits for the first to have freed its array buffers.
  collectGarbage();
  collectGarbage();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers;
}

type AddCall = (user: string, durationMs: number, failed: boolean) => void;

/**
 * Each ordinary user calls once, and 1 in 50 of those calls fails. Each ranking has five leaders, whose
 * calls are spread thinly, and begin only when a scan has met many others. The spiky users have the
 * slowest calls of all, but too few of them to raise their p95.
 */
function callsOfPoint(point: number, users: number, add: AddCall): void {
  for (let user = point; user < users; user += POINTS) add(`user ${user}`, 1, user % 50 === 0);
  if (point >= 8) return;
  for (let place = 0; place < TOP; place++) {
    const lead = TOP - place;
    for (let call = 0; call < 10 + lead; call++) add(`calls ${place}`, 1, false);
    for (let call = 0; call < lead; call++) add(`errors ${place}`, 1, true);
    for (let call = 0; call < 9; call++) add(`time ${place}`, 100 + lead, false);
    if (point === 0) add(`p95 ${place}`, 500 + 100 * lead, false);
    for (let call = 0; call < 5; call++) add(`spiky ${place}`, point + call ? 1 : 2000, false);
  }
}

function breakDown(users: number, rank: Ranking) {
  const before = heldBytes();
  const plan = planPasses({
    ...{ where: ANY_SPAN.where, by: [{ type: 'tag', names: [{ key: 'user' }] }], rank },
    ...{ startUs: 0, stepUs: MINUTE_US, pointCount: POINTS, maxGroups: TOP },
  });
  const group = new GroupHash();
  const value = new GroupHash();
  let mostHeldBytes = 0;
  for (let step = plan.next(); ; step = plan.next()) {
    if (step.done) return { ...step.value, mostHeldBytes };
    const pass = step.value;
    for (let point = POINTS - 1; point >= 0; point--) {
      const timeUs = point * MINUTE_US;
      callsOfPoint(point, users, (user, durationMs, failed) => {
        group.reset();
        group.append(value.setText(user).high, value.low);
        pass.add({ group, timeUs, durationNs: durationMs * 1e6, failed, values: () => [user] });
      });
      pass.advance(timeUs - 1);
    }
    mostHeldBytes = Math.max(mostHeldBytes, heldBytes() - before);
  }
}

const totalOf: Record<Ranking, (lead: number) => object> = {
  calls: (lead) => ({ calls: 8 * (10 + lead) }),
  errors: (lead) => ({ errors: 8 * lead }),
  time: (lead) => ({ totalUs: 72 * (100 + lead) * 1000 }),
  p95: (lead) => ({ calls: 1, totalUs: (500 + 100 * lead) * 1000 }),
};

const leadersOf = (rank: Ranking) =>
  Array.from({ length: TOP }, (_, place) => ({
    values: [`${rank} ${place}`],
    total: totalOf[rank](TOP - place),
  }));

test.for(['calls', 'errors', 'time', 'p95'] as const)(
  'finds the top groups by %s among a million values, in bounded memory',
  { tags: ['slow'] },
  (rank) => {
    const found = breakDown(1_000_000, rank);
    expect(found).toMatchObject({ groups: leadersOf(rank), surelyRanked: TOP });
    expect(found).toMatchObject({ groupsLeftOut: 1_000_000 + 4 * TOP, isLeftOutExact: true });
    expect(found.mostHeldBytes).toBeLessThan(MAX_HELD_BYTES);
  },
);

test('holds no more for four million values, and says that it lost count', {
  tags: ['slow'],
}, () => {
  const found = breakDown(4_000_000, 'calls');
  expect(found).toMatchObject({ groups: leadersOf('calls'), surelyRanked: TOP });
  expect(found.isLeftOutExact).toBe(false);
  expect(found.mostHeldBytes).toBeLessThan(MAX_HELD_BYTES);
});
