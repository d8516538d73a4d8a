import { expect, it } from 'vitest';
import { MINUTE_US } from '../../analysis/graph/chart-types';
import { errorGroupOf } from '../../analysis/groups/error-groups';
import { thrown } from '../../test/support/group-traffic';
import { seededRandom } from '../../test/support/planted-workloads';
import { makeSpan } from '../../test/support/spans';
import { DAY } from '../../test/support/store-contract-charts';
import { groupQuery } from '../../test/support/store-contract-groups';
import { groupReaderOver } from '../generic/groups';

const [REQUESTS, MINUTES, USUAL_KINDS] = [3000, 1440, 15];

/** A day with no history before it, whose traffic rises fivefold. */
const HEALTHY = Array.from({ length: REQUESTS }, (_, at) => {
  const share = (Math.sqrt(1 + (24 * at) / REQUESTS) - 1) / 4;
  return makeSpan({ startUs: Math.floor((DAY + share * MINUTES) * MINUTE_US) });
});

/**
 * The titles of the errors that are called new. The usual errors strike from 1 request in 5,000 to 1 in
 * 100. A deploy moves their lines and their folder, and may bring an error for 1 to 5 requests in 100.
 */
async function newErrorsOf(seed: number, isPlanted: boolean): Promise<string[]> {
  const random = seededRandom(seed);
  const shares = Array.from({ length: USUAL_KINDS }, () => 0.0002 * 50 ** random());
  const [deployAt, plantedShare] = [REQUESTS * (0.3 + 0.6 * random()), 0.01 + 0.04 * random()];
  const traces = HEALTHY.map((span, at) => {
    const version = at < deployAt ? 1 : 2;
    let draw = random();
    const all = isPlanted && version === 2 ? [...shares, plantedShare] : shares;
    const kind = all.findIndex((share) => {
      draw -= share;
      return draw < 0;
    });
    if (kind < 0) return { stored: [span] };
    const name = kind === USUAL_KINDS ? 'planted' : `usual ${String.fromCharCode(103 + kind)}`;
    const stack = `    at handle (/releases/${version}/app.js:${40 * version + kind}:3)`;
    return { stored: [{ ...span, ...thrown('Error', `${name} for user ${at}`, stack) }] };
  });
  const reader = groupReaderOver(async function* () {
    yield traces;
  });
  const counts = await reader.errorGroups(groupQuery({ toMinute: DAY + MINUTES }));
  const groups = counts.groups.map(errorGroupOf);
  return groups.filter(({ isNew }) => isNew).map(({ title }) => title);
}

async function countOf(runs: number, test: (seed: number) => Promise<boolean>): Promise<number> {
  let count = 0;
  for (let seed = 0; seed < runs; seed++) count += Number(await test(seed));
  return count;
}

it('finds at least 95 of 100 planted errors', async () => {
  const isFound = async (seed: number) =>
    (await newErrorsOf(seed, true)).includes('Error: planted for user ?');
  expect(await countOf(100, isFound)).toBeGreaterThanOrEqual(95);
}, 60_000);

it('calls an error new after at most 1 in 100 healthy deploys', async () => {
  const isReported = async (seed: number) => (await newErrorsOf(1000 + seed, false)).length > 0;
  expect(await countOf(300, isReported)).toBeLessThanOrEqual(3);
}, 60_000);
