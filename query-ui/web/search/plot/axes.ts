import { roundStep } from '../../../../analysis/format';

/** Positions run from 0 to 1: left to right, and bottom to top. */
export interface Axis {
  readonly positionOf: (value: number) => number;
  readonly valueAt: (position: number) => number;
  readonly ticks: readonly number[];
}

const SECOND_US = 1e6;
/** Below a second and above half a day, steps are round numbers of µs and of days. */
const CLOCK_STEPS_S = [
  1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10_800, 21_600, 43_200,
];
const DAY_US = 86_400 * SECOND_US;
const MAX_TICKS = 5;
/** Room at either end, so that no point lies on the edge. */
const MARGIN = 0.02;

/** @param offsetUs how far the shown zone is ahead of UTC, so that ticks fall on its round hours */
export function timeAxis(timesUs: readonly number[], offsetUs: number): Axis {
  const [first, last] = [Math.min(...timesUs), Math.max(...timesUs)];
  const margin = Math.max((last - first) * MARGIN, last - first < 5000 ? 2 * SECOND_US : 0);
  const [from, to] = [first - margin, last + margin];
  const least = (to - from) / MAX_TICKS;
  const step =
    least < SECOND_US
      ? roundStep(least)
      : (CLOCK_STEPS_S.map((seconds) => seconds * SECOND_US).find((each) => each >= least) ??
        roundStep(Math.max(1, least / DAY_US)) * DAY_US);
  const ticks = multiples(step, from + offsetUs, to + offsetUs).map((tick) => tick - offsetUs);
  return { ...linear(from, to), ticks };
}

/** Logarithmic when one slow trace would press all others to the floor. */
export function durationAxis(durationsUs: readonly number[]): Axis {
  const [least, most] = [Math.max(1, Math.min(...durationsUs)), Math.max(5, ...durationsUs)];
  if (most < 20 * least) {
    const top = most * 1.1;
    return { ...linear(0, top), ticks: multiples(roundStep(top / MAX_TICKS), 0, top) };
  }
  const [from, to] = [Math.log10(least), Math.log10(most)];
  const margin = (to - from) * 0.08;
  const { positionOf, valueAt } = linear(from - margin, to + margin);
  const powers = multiples(Math.ceil((to - from) / MAX_TICKS), from - 1, to + margin);
  const position = (us: number): number => positionOf(Math.log10(Math.max(1, us)));
  return {
    positionOf: position,
    valueAt: (at) => 10 ** valueAt(at),
    ticks: powers
      .flatMap((power) => (to - from < 2.5 ? [1, 3] : [1]).map((digit) => digit * 10 ** power))
      .filter((tick) => tick >= 1 && position(tick) >= 0 && position(tick) <= 1),
  };
}

function linear(from: number, to: number): Omit<Axis, 'ticks'> {
  return {
    positionOf: (value) => (value - from) / (to - from),
    valueAt: (position) => from + position * (to - from),
  };
}

function multiples(step: number, from: number, to: number): number[] {
  const first = Math.ceil(from / step);
  const length = Math.floor(to / step) - first + 1;
  return Array.from({ length }, (_, index) => (first + index) * step);
}
