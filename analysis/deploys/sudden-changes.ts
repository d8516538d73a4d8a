import { type Change, exactChanceOf, MIN_ADDED_US } from './endpoint-tests';
import {
  callsOf,
  countOver,
  errorsIn,
  logsIn,
  meanOf,
  quantilesUsOf,
  type SumIn,
  type TimedStep,
} from './requests';

/*
 * The tests in endpoint-tests.ts allow for drift, and so need many minutes. A change this large, which
 * is there from a version's first requests to its latest, is neither drift nor a warm-up.
 */

const MIN_RATIO = 5;
const MIN_STEPS = 3;
const MIN_CALLS = 20;
/** A version with fewer steps than the first number must fail this much more, and otherwise the last. */
const [FEW_STEPS, MIN_ADDED_EARLY, MIN_ADDED_SHARE] = [8, 0.2, 0.04];
/** So much of the first third's median must be left in the last third. */
const MIN_LASTING_SHARE = 0.8;
const RECENT_STEPS = 3;

type Steps = readonly TimedStep[];

/** Both lists are in order of time. The p-value is not yet corrected for the other tests. */
export function suddenChange(
  type: 'failing' | 'slower',
  old: Steps,
  fresh: Steps,
): Change | undefined {
  if (fresh.length < MIN_STEPS || Math.min(callsOf(old), callsOf(fresh)) < MIN_CALLS)
    return undefined;
  const third = Math.ceil(fresh.length / 3);
  const ends = [fresh.slice(0, third), fresh.slice(-third)];
  // If the old version was as bad at its end, or beside the new one, the cause lies elsewhere.
  const beside = old.filter(({ minute }) => minute > fresh[0].minute);
  const baselines = [old, old.slice(-RECENT_STEPS), beside].filter((some) => some.length > 0);

  if (type === 'failing') {
    const base = Math.max(...baselines.map((some) => meanOf(some, errorsIn)));
    const rise = meanOf(fresh, errorsIn) - base;
    const isLarge =
      rise >=
        Math.max(
          (MIN_RATIO - 1) * base,
          fresh.length < FEW_STEPS ? MIN_ADDED_EARLY : MIN_ADDED_SHARE,
        ) && ends.every((some) => meanOf(some, errorsIn) - base >= rise / 4);
    return isLarge ? { figure: 'errors', pValue: exactChanceOf(old, fresh, errorsIn) } : undefined;
  }

  const medianUs = (some: Steps): number => quantilesUsOf(some, [0.5])[0];
  // Means are cheap, and rule out nearly every endpoint.
  if (meanOf(fresh, logsIn) - meanOf(old, logsIn) < Math.log(MIN_RATIO / 2)) return undefined;
  const baseUs = Math.max(...baselines.map(medianUs));
  const [firstUs, lastUs] = ends.map(medianUs);
  const isLarge =
    Math.min(firstUs, lastUs) >= Math.max(MIN_RATIO * baseUs, baseUs + MIN_ADDED_US) &&
    lastUs >= MIN_LASTING_SHARE * firstUs &&
    // Failures are often quick.
    meanOf(old, errorsIn) < 0.25;
  const slowIn: SumIn = (step) => countOver(step, Math.sqrt(baseUs * lastUs));
  return isLarge ? { figure: 'p50Us', pValue: exactChanceOf(old, fresh, slowIn) } : undefined;
}
