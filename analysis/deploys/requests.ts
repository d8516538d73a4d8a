import { sumOf } from '../aggregate';
import type { Step } from './counts';

/** A step of one version's requests to one endpoint. */
export interface TimedStep extends Step {
  readonly minutes: number;
  /** The sums of the logarithms of the durations, and of their squares. */
  readonly logSum: number;
  readonly logSquareSum: number;
}

export function timedStep(step: Step, minutes: number): TimedStep {
  const { minute, calls, errors, totalUs, durations } = step;
  let [logSum, logSquareSum] = [0, 0];
  for (let at = 0; at < durations.length; at += 2) {
    const log = Math.log(Math.max(1, durations[at]));
    logSum += log * durations[at + 1];
    logSquareSum += log * log * durations[at + 1];
  }
  return { minute, minutes, calls, errors, totalUs, durations, logSum, logSquareSum };
}

export function endOf({ minute, minutes }: TimedStep): number {
  return minute + minutes;
}

export function callsOf(steps: readonly Step[]): number {
  return sumOf(steps, ({ calls }) => calls);
}

export type SumIn = (step: TimedStep) => number;
export const errorsIn: SumIn = ({ errors }) => errors;
export const logsIn: SumIn = ({ logSum }) => logSum;

/** The mean over all requests, of an amount that is given as each step's sum. */
export function meanOf(steps: readonly TimedStep[], sumIn: SumIn): number {
  return sumOf(steps, sumIn) / callsOf(steps);
}

export function countOver({ durations }: Step, thresholdUs: number): number {
  let count = 0;
  for (let at = durations.length - 2; at >= 0 && durations[at] > thresholdUs; at -= 2) {
    count += durations[at + 1];
  }
  return count;
}

/**
 * A duration that at most this share of the requests exceed, less than 1% above the least such one. It
 * is asked for every endpoint, and a bisection reads much less than `quantilesUsOf` does.
 */
export function tailThresholdUs(steps: readonly Step[], share: number): number {
  const most = share * callsOf(steps);
  const longestUs = Math.max(
    1,
    ...steps.map(({ durations }) => durations[durations.length - 2] ?? 0),
  );
  let [lowUs, highUs] = [longestUs / 2, longestUs];
  const isTooLow = (us: number): boolean => sumOf(steps, (step) => countOver(step, us)) > most;
  while (lowUs >= 1 && !isTooLow(lowUs)) [lowUs, highUs] = [lowUs / 2, lowUs];
  while (highUs > lowUs * 1.01) {
    const middleUs = Math.sqrt(lowUs * highUs);
    if (isTooLow(middleUs)) lowUs = middleUs;
    else highUs = middleUs;
  }
  return highUs;
}

/** For each share, the least duration that so many of the requests do not exceed. */
export function quantilesUsOf(steps: readonly Step[], shares: readonly number[]): number[] {
  const counts = new Map<number, number>();
  for (const { durations } of steps) {
    for (let at = 0; at < durations.length; at += 2) {
      counts.set(durations[at], (counts.get(durations[at]) ?? 0) + durations[at + 1]);
    }
  }
  const sortedUs = Float64Array.from(counts.keys()).sort();
  return shares.map((share) => {
    let left = share * callsOf(steps);
    const isReached = (us: number): boolean => {
      left -= counts.get(us) as number;
      return left <= 0;
    };
    return sortedUs.find(isReached) ?? 0;
  });
}

/** The earlier and the later steps, with about half of the requests in each. It takes two steps at least. */
export function halvesOf(steps: readonly TimedStep[]): [TimedStep[], TimedStep[]] {
  let [count, left] = [1, callsOf(steps) / 2 - steps[0].calls];
  while (count < steps.length - 1 && left > steps[count].calls / 2) left -= steps[count++].calls;
  return [steps.slice(0, count), steps.slice(count)];
}
