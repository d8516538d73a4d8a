import { describe, expect, it } from 'vitest';
import {
  PLANTS,
  type Plant,
  plantedTraces,
  type Workload,
} from '../../test/support/planted-workloads';
import { buildTree } from '../tree';
import { explain } from './explain';
import { Sample } from './sample';

// EXPLAIN_SEEDS=1000-1419 tries other seeds and prints the rates; EXPLAIN_TRACES sets their size.
const asked = process.env.EXPLAIN_SEEDS;
const [first, last] = (asked ?? '0-19').split('-').map(Number);
const seeds = Array.from({ length: last - first + 1 }, (_, index) => first + index);
const plants = Object.keys(PLANTS) as Plant[];

function workloadOf(seed: number, by: Workload['by']): Workload {
  const prevalence = [0.4, 0.02, 0.2, 0.05, 0.1][seed % 5];
  const traceCount = Number(process.env.EXPLAIN_TRACES ?? Math.max(70, 14 / prevalence));
  return { seed, by, plant: plants[seed % plants.length], prevalence, traceCount };
}

function explained(workload: Workload) {
  const sample = new Sample(workload.by);
  for (const spans of plantedTraces(workload)) sample.add(buildTree(spans));
  return explain(sample);
}

describe.each(['slow', 'failing'] as const)('%s traces', { timeout: seeds.length * 3000 }, (by) => {
  it('ranks the planted cause first in at least 18 of 20 workloads', () => {
    let withMore = 0;
    const misses = seeds.flatMap((seed) => {
      const workload = workloadOf(seed, by);
      const labels = explained(workload).causes.map(({ label }) => label);
      if (labels.length > 1) withMore++;
      const { plant, prevalence } = workload;
      return PLANTS[plant].test(labels[0]) ? [] : [`${seed}, ${plant}, ${prevalence}: ${labels}`];
    });
    if (asked) console.log(by, { workloads: seeds.length, misses, withMore });
    expect(misses.length, misses.join('\n')).toBeLessThanOrEqual(seeds.length / 10);
    expect(withMore).toBeLessThanOrEqual(seeds.length / 10);
  });

  it('finds none in the same workloads when the trait has no effect', () => {
    const alarms = seeds.flatMap((seed) => {
      const { verdict, causes } = explained({ ...workloadOf(seed, by), isHarmless: true });
      return verdict === 'none' ? [] : [`${seed}, ${verdict}: ${causes[0]?.sentence}`];
    });
    if (asked) console.log(by, { workloads: seeds.length, alarms });
    expect(alarms.length, alarms.join('\n')).toBeLessThanOrEqual(seeds.length / 100);
  });
});
