/** The traces of one stratum: some are in the group, and some have the trait. */
interface Margins {
  readonly total: number;
  readonly inGroup: number;
  readonly withTrait: number;
}

/**
 * The chance that `observed` or more traces of the group have the trait, if within each stratum
 * the group were drawn by lot. For one stratum this is Fisher's one-sided test. Approximations
 * fail just where it matters here, in the far tail of small counts.
 *
 * With 3 of 10 traces in the group and the same 3 having the trait, it is 1 / C(10, 3) = 1 / 120.
 */
export function exactPValue(strata: readonly Margins[], observed: number): number {
  let chances = Float64Array.of(1);
  let least = 0;
  for (const { total, inGroup, withTrait } of strata) {
    const from = Math.max(0, inGroup + withTrait - total);
    const to = Math.min(inGroup, withTrait);
    const sums = new Float64Array(chances.length + to - from);
    for (let both = from; both <= to; both++) {
      const ways = logChoose(withTrait, both) + logChoose(total - withTrait, inGroup - both);
      const chance = Math.exp(ways - logChoose(total, inGroup));
      for (let sum = 0; sum < chances.length; sum++)
        sums[sum + both - from] += chances[sum] * chance;
    }
    chances = sums;
    least += from;
  }
  const tail = chances.subarray(Math.max(0, observed - least));
  const pValue = tail.reduce((sum, chance) => sum + chance, 0);
  return Math.min(1, pValue);
}

/** Grows to the size of the largest sample. */
const logFactorials = [0];

function logChoose(all: number, chosen: number): number {
  for (let next = logFactorials.length; next <= all; next++) {
    logFactorials.push(logFactorials[next - 1] + Math.log(next));
  }
  return logFactorials[all] - logFactorials[chosen] - logFactorials[all - chosen];
}
