import { sumOf } from '../aggregate';

/** A figure of one version in one step of time. */
export interface Observation {
  readonly minute: number;
  readonly minutes: number;
  readonly isNew: boolean;
  readonly value: number;
  /** What `value` has from being the mean of a limited number of requests. */
  readonly variance: number;
}

/** The kinds of noise that are weighed against each other. The sizes are standard deviations. */
const DRIFT_SIZES = [0.02, 0.05, 0.1, 0.2, 0.4, 0.8];
const DRIFT_MINUTES = [3, 15, 90];
const JITTER_SIZES = [0.02, 0.06, 0.2, 0.6];
/** A deploy also brings other processes and hosts. No number of requests averages that out. */
const HOST_SIZE = 0.04;

interface Fit {
  readonly shift: number;
  readonly variance: number;
  readonly logLikelihood: number;
}

/**
 * The chance that the new version's figure is no higher than the old one's, under this model:
 *
 *     value = level + (shift, if new) + drift at that time + jitter of that step + sampling error
 *
 * A test on single requests would take them for independent, and with enough traffic would report every
 * deploy. Here the drift is autocorrelated and common to both versions. So minutes in which both ran
 * cancel it, and a figure that also moves at other times must move further to count. How large and how
 * slow the drift is, is unknown: the result is the average over all kinds, weighted by their likelihood.
 *
 * @param scale multiplies the sizes of noise, which suit the logarithm of a duration
 */
export function chanceOfNoRise(observations: readonly Observation[], scale = 1): number {
  const ordered = observations.toSorted((a, b) => middleOf(a) - middleOf(b));
  const fits = DRIFT_MINUTES.flatMap((driftMinutes) => {
    const carried = ordered.map((each, at) =>
      at === 0 ? 0 : Math.exp((middleOf(ordered[at - 1]) - middleOf(each)) / driftMinutes),
    );
    return DRIFT_SIZES.flatMap((drift) =>
      JITTER_SIZES.map((jitter) => fit(ordered, carried, drift * scale, jitter * scale)),
    );
  });
  const best = Math.max(...fits.map(({ logLikelihood }) => logLikelihood));
  const weightOf = ({ logLikelihood }: Fit): number => Math.exp(logLikelihood - best);
  const chanceOf = ({ shift, variance }: Fit): number =>
    normalTail(shift / Math.sqrt(variance + (HOST_SIZE * scale) ** 2));
  return sumOf(fits, (each) => weightOf(each) * chanceOf(each)) / sumOf(fits, weightOf);
}

function middleOf({ minute, minutes }: Observation): number {
  return minute + minutes / 2;
}

/**
 * Generalized least squares in one pass. A Kalman filter takes the drift out of the values and out of
 * the two regressors (1 for the level, and 1 if new for the shift), which leaves independent errors.
 *
 * @param carried for each observation, how much is left of the drift at the one before
 */
function fit(
  observations: readonly Observation[],
  carried: readonly number[],
  driftSize: number,
  jitterSize: number,
): Fit {
  const predicted = { level: 0, shift: 0, value: 0, variance: 0 };
  const sums = { level: 0, shift: 0, value: 0, levelShift: 0, levelValue: 0, shiftValue: 0 };
  let logVariances = 0;
  for (let at = 0; at < observations.length; at++) {
    const [observed, kept] = [observations[at], carried[at]];
    const driftVariance = kept ** 2 * predicted.variance + (1 - kept ** 2) * driftSize ** 2;
    const variance = driftVariance + jitterSize ** 2 / observed.minutes + observed.variance;
    const level = 1 - kept * predicted.level;
    const shift = Number(observed.isNew) - kept * predicted.shift;
    const value = observed.value - kept * predicted.value;
    sums.level += (level * level) / variance;
    sums.shift += (shift * shift) / variance;
    sums.value += (value * value) / variance;
    sums.levelShift += (level * shift) / variance;
    sums.levelValue += (level * value) / variance;
    sums.shiftValue += (shift * value) / variance;
    logVariances += Math.log(variance);
    const gain = driftVariance / variance;
    predicted.level = kept * predicted.level + gain * level;
    predicted.shift = kept * predicted.shift + gain * shift;
    predicted.value = kept * predicted.value + gain * value;
    predicted.variance = driftVariance * (1 - gain);
  }
  const determinant = sums.level * sums.shift - sums.levelShift ** 2;
  const level = (sums.shift * sums.levelValue - sums.levelShift * sums.shiftValue) / determinant;
  const shift = (sums.level * sums.shiftValue - sums.levelShift * sums.levelValue) / determinant;
  const residual = sums.value - level * sums.levelValue - shift * sums.shiftValue;
  return {
    shift,
    variance: sums.level / determinant,
    logLikelihood: -(logVariances + Math.log(determinant) + residual) / 2,
  };
}

/** The chance that a standard normal variable exceeds this: Börjesson and Sundberg's form, good to 0.3% of itself. */
function normalTail(deviations: number): number {
  if (deviations < 0) return 1 - normalTail(-deviations);
  const density = Math.exp(-(deviations ** 2) / 2) / Math.sqrt(2 * Math.PI);
  return density / (0.661 * deviations + 0.339 * Math.sqrt(deviations ** 2 + 5.51));
}
