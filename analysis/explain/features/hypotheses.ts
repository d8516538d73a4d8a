import type { CauseKind } from '../explanation';
import type { Sample } from '../sample';
import type { Hypothesis } from '../statistics/selection';
import { type Candidate, LEAST_TRACES } from './candidate';
import { patternText } from './places';

/** Among traits that mark the very same traces, the earlier kind speaks for them all. */
const PREFERENCE: readonly CauseKind[] = [
  'endpoint',
  'operation',
  'service',
  'repeats',
  'value',
  'key',
  'at-least',
  'at-most',
  'no-operation',
  'no-service',
];

export type Suspect = Candidate & Hypothesis;

/**
 * Shares out the false alarms that are allowed (a weighted Bonferroni correction): equally among
 * the subjects, a key or an operation each, then among each subject's candidates, then among each
 * candidate's stops. So a key with a thousand values costs other keys no more than one with two.
 */
export function suspectsOf(subjects: readonly Candidate[][], sample: Sample): Suspect[] {
  const sizes = sample.endpoints.map(() => 0);
  for (const { endpoint } of sample.traces) sizes[endpoint]++;
  const canTell = ({ kind, traces, stops }: Candidate): boolean => {
    if (traces.length < LEAST_TRACES || stops.length === 0) return false;
    if (kind === 'endpoint' || stops[0] < traces.length) return true;
    // What all traces of an endpoint have, or none, sets none of them apart.
    const endpoints = new Set(traces.map((trace) => sample.traces[trace].endpoint));
    return [...endpoints].reduce((sum, endpoint) => sum + sizes[endpoint], 0) > traces.length;
  };
  const tried = subjects.map((each) => each.filter(canTell)).filter((each) => each.length > 0);
  return tried
    .flatMap((candidates) =>
      candidates.map((candidate) => ({
        ...candidate,
        trials: tried.length * candidates.length * candidate.stops.length,
      })),
    )
    .sort(
      (a, b) =>
        PREFERENCE.indexOf(a.kind) - PREFERENCE.indexOf(b.kind) || wordiness(a) - wordiness(b),
    );
}

/** `catalog.sort=rating` says it better than the URL or the SQL that goes with it. */
function wordiness({ key, value = [], place }: Candidate): number {
  return key === undefined ? 0 : patternText(value).length + (place ? 1000 : 0);
}
