import type { Comparison, Contrast, Ladder } from './comparison';

/** At most this share of comparisons with no cause report one, however much is tried. */
const FALSE_ALARM_RATE = 0.01;
const MAX_CAUSES = 5;
const MAX_TESTS_A_ROUND = 200;

export interface Hypothesis extends Ladder {
  /** Each of its stops gets one part in so many of the false alarms that are allowed. */
  readonly trials: number;
}

export interface Finding<Tried extends Hypothesis> extends Contrast {
  readonly candidate: Tried;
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
export function selectCauses<Tried extends Hypothesis>(
  candidates: readonly Tried[],
  comparison: Comparison,
  comparisons: number,
): Finding<Tried>[] {
  const causes: Finding<Tried>[] = [];
  let [left, given] = [candidates, comparison];
  while (causes.length < MAX_CAUSES) {
    const [cause] = significant(left, given, comparisons);
    if (!cause) break;
    causes.push(cause);
    left = left.filter((candidate) => candidate !== cause.candidate);
    given = given.given(cause.traces);
  }
  return causes;
}

/** The strongest first. They are tested only as they are asked for. */
export function* significant<Tried extends Hypothesis>(
  candidates: readonly Tried[],
  comparison: Comparison,
  comparisons: number,
): Generator<Finding<Tried>> {
  const promising = candidates.flatMap((candidate) => {
    const contrast = comparison.contrast(candidate);
    if (!contrast) return [];
    // The best of many thresholds is a little better by luck alone. Rounded, so that ties are ties.
    const strength = Math.round((contrast.evidence - Math.log(candidate.stops.length) / 2) * 1e4);
    return [{ candidate, ...contrast, strength }];
  });
  promising.sort((a, b) => b.strength - a.strength);
  for (const { candidate, stop, evidence } of promising.slice(0, MAX_TESTS_A_ROUND)) {
    const traces = candidate.traces.slice(0, stop);
    const pValue = comparison.pValue(traces) * candidate.trials * comparisons;
    if (pValue <= FALSE_ALARM_RATE) yield { candidate, stop, evidence, traces, pValue };
  }
}
