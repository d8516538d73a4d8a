import { medianOf, sumOf } from '../aggregate';
import { exactPValue } from '../explain/statistics/exact-test';
import type { Regression } from './regression-types';
import {
  callsOf,
  countOver,
  errorsIn,
  halvesOf,
  logsIn,
  meanOf,
  quantilesUsOf,
  type SumIn,
  type TimedStep,
  tailThresholdUs,
} from './requests';
import { chanceOfNoRise, type Observation } from './shift';

/** A change that is smaller than these is not reported, however certain it is. */
export const MIN_ADDED_US = 1000;
const MIN_TYPICAL_RATIO = 1.2;
const MIN_TAIL_RATIO = 1.5;
const MIN_ADDED_TAIL_SHARE = 0.02;
const MIN_ADDED_ERROR_SHARE = 0.005;
/** A share must double, or grow by this much. */
const LARGE_ADDED_SHARE = 0.1;
/** Failures are often quick. If their share fell by more than this, durations say little. */
const MAX_FALL_OF_ERROR_SHARE = 0.05;
/** While a version may be warming up, this much of a change must be left in its latest requests. */
const MIN_LASTING_SHARE = 0.7;
/** Shares move more from minute to minute than the logarithms of durations do. */
const SHARE_NOISE_SCALE = 3;
const [OUTLIER_DEVIATIONS, KEPT_MINUTES] = [4, 8];
/** The exact test is there for small counts, and its cost grows with them. */
const MAX_EXACT_CALLS = 20_000;

/** The steps of one endpoint, each list in order of time. */
export interface EndpointSteps {
  /** All of the old version's, whenever they were. */
  readonly old: readonly TimedStep[];
  /** The new version's after its warm-up. */
  readonly settled: readonly TimedStep[];
  /** The new version's before that, while it is so young that it may still be warming up. */
  readonly warmUp?: readonly TimedStep[];
  /** The parts of `old` and `settled` whose figures are shown, and must differ enough to matter. */
  readonly before: readonly TimedStep[];
  readonly after: readonly TimedStep[];
}

export interface Change extends Pick<Regression, 'figure'> {
  /** Not yet corrected for the other tests. */
  readonly pValue: number;
}

/** Each gives a change only if it is large enough to matter. The first that is sure is reported. */
export const TESTS = { failing: [moreFailures], slower: [slowerTypically, slowerTail] };

function moreFailures(steps: EndpointSteps): Change | undefined {
  const pValue = chanceOfSameShare(steps, errorsIn, MIN_ADDED_ERROR_SHARE);
  return pValue === undefined ? undefined : { figure: 'errors', pValue };
}

/** By the mean of the logarithms, which a few very slow requests hardly move. */
function slowerTypically(steps: EndpointSteps): Change | undefined {
  const isLarge = (before: number, after: number): boolean =>
    after - before >= Math.log(MIN_TYPICAL_RATIO);
  if (failsLess(steps) || !lasts(steps, logsIn, isLarge)) return undefined;
  const figure = grownQuantile(steps, ['p50Us', 'p95Us', 'p99Us']);
  if (!figure) return undefined;
  const [oldVariance, newVariance] = [steps.old, steps.settled].map((some) =>
    Math.max(0, meanOf(some, ({ logSquareSum }) => logSquareSum) - meanOf(some, logsIn) ** 2),
  );
  const variances = [oldVariance, Math.max(oldVariance, newVariance)];
  return { figure, pValue: chanceOfNoRise(observe(steps, logsIn, variances)) };
}

/** By the share of each version among the slowest twentieth of both. */
function slowerTail(steps: EndpointSteps): Change | undefined {
  if (failsLess(steps) || isSpeedingUp(steps)) return undefined;
  const thresholdUs = tailThresholdUs([...steps.before, ...steps.after], 0.05);
  const slowIn: SumIn = (step) => countOver(step, thresholdUs);
  const pValue = chanceOfSameShare(steps, slowIn, MIN_ADDED_TAIL_SHARE);
  if (pValue === undefined) return undefined;
  const figure = grownQuantile(steps, ['p95Us', 'p99Us']);
  return figure && { figure, pValue };
}

/** A share cannot show that a warm-up fades while all requests are still among the slowest. */
function isSpeedingUp({ after, warmUp }: EndpointSteps): boolean {
  if (!warmUp) return false;
  const [early, late] = halvesOf(after);
  return meanOf([...warmUp, ...early], logsIn) - meanOf(late, logsIn) > Math.log(MIN_TYPICAL_RATIO);
}

function failsLess({ before, after }: EndpointSteps): boolean {
  return meanOf(before, errorsIn) - meanOf(after, errorsIn) > MAX_FALL_OF_ERROR_SHARE;
}

const QUANTILES = {
  p50Us: { share: 0.5, minRatio: MIN_TYPICAL_RATIO },
  p95Us: { share: 0.95, minRatio: MIN_TAIL_RATIO },
  p99Us: { share: 0.99, minRatio: MIN_TAIL_RATIO },
};

function grownQuantile(
  { before, after }: EndpointSteps,
  names: readonly (keyof typeof QUANTILES)[],
): Change['figure'] | undefined {
  const shares = names.map((name) => QUANTILES[name].share);
  const [beforeUs, afterUs] = [before, after].map((some) => quantilesUsOf(some, shares));
  return names.find(
    (name, at) =>
      afterUs[at] >= Math.max(beforeUs[at] * QUANTILES[name].minRatio, beforeUs[at] + MIN_ADDED_US),
  );
}

/** A short incident shows in only one half of the new version's requests, and a warm-up fades. */
function lasts(
  { before, after, warmUp }: EndpointSteps,
  sumIn: SumIn,
  isLarge: (before: number, after: number) => boolean,
): boolean {
  const base = meanOf(before, sumIn);
  const [early, late] = halvesOf(after);
  if (![early, late].every((half) => isLarge(base, meanOf(half, sumIn)))) return false;
  if (!warmUp) return true;
  const riseIn = (some: readonly TimedStep[]): number => meanOf(some, sumIn) - base;
  // With few minutes, an incident may well reach into both halves.
  const quarters = [early, late].flatMap((half) => (half.length > 1 ? halvesOf(half) : [half]));
  return (
    riseIn(late) >= MIN_LASTING_SHARE * riseIn([...warmUp, ...early]) &&
    quarters.every((quarter) => riseIn(quarter) >= riseIn(after) / 4)
  );
}

/** Undefined if the share has not grown enough. It must pass both the exact test and that for drift. */
function chanceOfSameShare(
  steps: EndpointSteps,
  countIn: SumIn,
  minAdded: number,
): number | undefined {
  const isLarge = (before: number, after: number): boolean =>
    after - before >= Math.max(minAdded, Math.min(before, LARGE_ADDED_SHARE));
  if (!lasts(steps, countIn, isLarge)) return undefined;

  const sides = [steps.old, steps.settled];
  const shares = sides.map((some) => meanOf(some, countIn));
  const pooled = meanOf(sides.flat(), countIn);
  const variances = shares.map((share) => Math.max(share * (1 - share), pooled * (1 - pooled)));
  const scale = (SHARE_NOISE_SCALE * sumOf(shares, (share) => share)) / 2;
  return Math.max(
    exactChanceOf(steps.before, steps.after, countIn),
    chanceOfNoRise(observe(steps, countIn, variances), scale),
  );
}

/** By Fisher's exact test, that `after` has no greater share than `before`. */
export function exactChanceOf(
  before: readonly TimedStep[],
  after: readonly TimedStep[],
  countIn: SumIn,
): number {
  const [old, fresh] = [before, after].map((some) => {
    const calls = Math.min(MAX_EXACT_CALLS, callsOf(some));
    return { calls, count: Math.round(meanOf(some, countIn) * calls) };
  });
  const margins = {
    total: old.calls + fresh.calls,
    inGroup: fresh.calls,
    withTrait: old.count + fresh.count,
  };
  return exactPValue([margins], fresh.count);
}

/** @param variances of one request of the old version, and of the new */
function observe(
  { old, settled, warmUp }: EndpointSteps,
  sumIn: SumIn,
  variances: readonly number[],
): Observation[] {
  return [old, settled].flatMap((some, side) => {
    const observations = some.map((step) => ({
      minute: step.minute,
      minutes: step.minutes,
      isNew: side === 1,
      value: sumIn(step) / step.calls,
      variance: variances[side] / step.calls,
    }));
    // A young version's whole life may be an incident, so the earlier ones must count against it.
    if (warmUp) return observations;
    const isUsual = usualIn(observations);
    // That the old version was bad too, around the deploy or after it, speaks for the new one.
    const keptFrom = side === 0 ? settled[0].minute - KEPT_MINUTES : Infinity;
    return observations.filter((each) => each.minute >= keptFrom || isUsual(each));
  });
}

/** A few minutes of an incident would otherwise pass for the usual noise, and hide a lasting change. */
function usualIn(observations: readonly Observation[]): (observation: Observation) => boolean {
  const median = medianOf(observations, ({ value }) => value);
  const deviation = 1.5 * medianOf(observations, ({ value }) => Math.abs(value - median));
  return ({ value, variance }) =>
    value - median <= OUTLIER_DEVIATIONS * Math.max(deviation, Math.sqrt(variance));
}
