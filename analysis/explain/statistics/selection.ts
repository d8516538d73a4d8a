import type { Comparison, Contrast, ThresholdSeries } from './comparison';

/** At most this share of comparisons with no cause report one, however much is tried. */
const FALSE_POSITIVE_RATE = 0.01;
export const MAX_CAUSES = 5;
const MAX_TESTS_PER_ROUND = 200;

export interface Hypothesis extends ThresholdSeries {
  /** The Bonferroni correction: the p-value of each of its cutoffs is multiplied by this. */
  readonly correctionFactor: number;
}

export interface Finding<Tested extends Hypothesis> extends Contrast {
  readonly candidate: Tested;
  /** Those that have the trait. */
  readonly traces: readonly number[];
  readonly pValue: number;
}

/**
 * Takes the strongest significant trait, allows for it, and looks again. What merely goes along
 * with a cause is no longer significant then, while a second cause stands out more.
 *
 * @param candidates of two that are equally strong, the earlier wins
 * @param comparisons how many ways to form the group are tried in all
 */
export function selectCauses<Tested extends Hypothesis>(
  candidates: readonly Tested[],
  comparison: Comparison,
  comparisons: number,
): Finding<Tested>[] {
  const causes: Finding<Tested>[] = [];
  let [left, conditioned] = [candidates, comparison];
  while (causes.length < MAX_CAUSES) {
    const [cause] = significant(left, conditioned, comparisons);
    if (!cause) break;
    causes.push(cause);
    left = left.filter((candidate) => candidate !== cause.candidate);
    conditioned = conditioned.conditionedOn(cause.traces);
  }
  return causes;
}

/** The strongest first. Each is tested only when the caller reads it. */
export function* significant<Tested extends Hypothesis>(
  candidates: readonly Tested[],
  comparison: Comparison,
  comparisons: number,
): Generator<Finding<Tested>> {
  const promising = candidates.flatMap((candidate) => {
    const contrast = comparison.contrast(candidate);
    if (!contrast) return [];
    // The best of many thresholds is a little better by luck alone. Rounded, so that ties are ties.
    const strength = Math.round((contrast.evidence - Math.log(candidate.cutoffs.length) / 2) * 1e4);
    return [{ candidate, ...contrast, strength }];
  });
  promising.sort((a, b) => b.strength - a.strength);
  for (const { candidate, cutoff, evidence } of promising.slice(0, MAX_TESTS_PER_ROUND)) {
    const traces = candidate.traces.slice(0, cutoff);
    const pValue = comparison.pValue(traces) * candidate.correctionFactor * comparisons;
    if (pValue <= FALSE_POSITIVE_RATE) yield { candidate, cutoff, evidence, traces, pValue };
  }
}
