import { describe, expect, it } from 'vitest';
import { type ProcessSketch, SimulatedFleet } from '../../../test/support/simulated-fleet';

const TEN: ProcessSketch[] = Array(10).fill({});
/** The target, and on top of it the lower bound of one trace a minute from each process. */
const EXPECTED = 1 + TEN.length / 60;
const SEEDS = Array.from({ length: 20 }, (_, index) => index + 1);

/** `SHOW_FIGURES=1` prints what the docs quote. */
function figure(name: string, value: number): number {
  if (process.env.SHOW_FIGURES) process.stdout.write(`figure\t${name}\t${value.toFixed(2)}\n`);
  return value;
}

/** Until the served probability is within a factor of 1.5 of the ideal for one trace a second. */
async function secondsToSettle(fleet: SimulatedFleet, traffic: number): Promise<number> {
  const isSettled = () => Math.abs(Math.log(fleet.probability * traffic)) < Math.log(1.5);
  let seconds = 0;
  for (; seconds < 3600 && !isSettled(); seconds += 10) await fleet.run(10, traffic);
  return seconds;
}

function expectNear(name: string, value: number, wanted: number, tolerance: number): void {
  expect(Math.abs(figure(name, value) / wanted - 1), name).toBeLessThan(tolerance);
}

describe.each(SEEDS)('toward one trace a second, with seed %i', (seed) => {
  it.each([5, 100, 20_000])('settles at %i requests a second, and stays', async (traffic) => {
    const fleet = new SimulatedFleet(seed, 1, TEN);
    expect(figure(`settle ${traffic}`, await secondsToSettle(fleet, traffic))).toBeLessThan(400);
    await fleet.run(180, traffic);
    expectNear(`steady ${traffic}`, await fleet.run(1200, traffic), EXPECTED, 0.12);
  });

  it('follows a tenfold rise and a tenfold fall', async () => {
    const fleet = new SimulatedFleet(seed, 1, TEN);
    await fleet.run(600, 200);
    expect(figure('rise', await secondsToSettle(fleet, 2000))).toBeLessThanOrEqual(20);
    await fleet.run(60, 2000);
    expectNear('after rise', await fleet.run(600, 2000), EXPECTED, 0.12);
    expect(figure('fall', await secondsToSettle(fleet, 200))).toBeLessThanOrEqual(180);
    expect(figure('just after fall', await fleet.run(180, 200))).toBeLessThan(2);
    expectNear('after fall', await fleet.run(600, 200), EXPECTED, 0.12);
  });

  it('does not swing when clients poll only every ten minutes', async () => {
    const fleet = new SimulatedFleet(seed, 1, Array(10).fill({ pollSeconds: 600 }));
    await fleet.run(1800, 200);
    for (let turn = 0; turn < 3; turn++)
      expectNear('lagging', await fleet.run(600, 200), EXPECTED, 0.15);
  });

  it.each([1, 0.001])('gives the rest their share when one is stuck at %d', async (stuck) => {
    const fleet = new SimulatedFleet(seed, 1, [...TEN.slice(1), { ownProbability: stuck }]);
    await fleet.run(600, 200);
    expectNear(`stuck ${stuck}`, await fleet.run(1200, 200), 0.9 * EXPECTED, 0.12);
  });

  it('has no flood when an operation comes back from a pause', async () => {
    const fleet = new SimulatedFleet(seed, 1, TEN);
    await fleet.run(603, 5000);
    await fleet.run(1800, 0);
    expectNear('after pause', await fleet.run(120, 5000), EXPECTED, 0.35);
  });

  it('comes to sample all of a rare operation', async () => {
    const fleet = new SimulatedFleet(seed, 1, [{}]);
    await fleet.run(1200, 0.05);
    expect(fleet.probability).toBe(1);
  });
});
