import type { Throughput } from '../../../store/sampling-store';

interface Interval {
  readonly requests: number;
  readonly variance: number;
  readonly seconds: number;
}

/** At ten traces in each, this gives a rate to about a tenth. */
const MAX_INTERVALS = 12;
/** Less than this is left to the average, since batching alone makes arrivals uneven. */
const STEP_RATIO = 2;
/** Chance gives a G statistic this large about once in 2,000 tests. */
const STEP_SIGNIFICANCE = 12;

/**
 * The requests a second of one operation, averaged over its last intervals. After a step in
 * traffic, the intervals before the step are dropped: 100, 90, 110, 1000 gives 1000, and not 325.
 */
export class TrafficEstimate {
  /** Oldest first. */
  readonly #intervals: Interval[] = [];

  /** Returns the new estimate. */
  add({ requests, variance, leastProbability }: Throughput, seconds: number): number {
    // If only the lower bound took traces, chance took none. That counts as half a trace, because
    // "no traffic" would call for probability 1, and a flood from an operation that was unlucky.
    const unseen = { requests: 0.5 / leastProbability, variance: 0.5 / leastProbability ** 2 };
    this.#intervals.push({ ...(requests > 0 ? { requests, variance } : unseen), seconds });
    if (this.#intervals.length > MAX_INTERVALS) this.#intervals.shift();
    this.#intervals.splice(0, this.#lastStep());
    return rateOf(this.#intervals.reduce(join));
  }

  /** The index of the first interval after the last step, or 0. */
  #lastStep(): number {
    const intervals = this.#intervals;
    for (let index = intervals.length - 1; index > 0; index--) {
      const before = intervals.slice(0, index).reduce(join);
      const after = intervals.slice(index).reduce(join);
      const ratio = rateOf(after) / rateOf(before);
      // A fall must last two intervals. One may be only the tail of a burst that will come again.
      const isFall = ratio <= 1 / STEP_RATIO && index < intervals.length - 1;
      if ((isFall || ratio >= STEP_RATIO) && isBeyondChance(before, after)) return index;
    }
    return 0;
  }
}

/** The G-test of two Poisson counts, with requests turned back into the traces that stood for them. */
function isBeyondChance(before: Interval, after: Interval): boolean {
  const both = join(before, after);
  const requestsPerTrace = both.variance / both.requests;
  const term = (part: Interval): number => part.requests * Math.log(rateOf(part) / rateOf(both));
  return (2 * (term(before) + term(after))) / requestsPerTrace > STEP_SIGNIFICANCE;
}

function join(one: Interval, other: Interval): Interval {
  return {
    requests: one.requests + other.requests,
    variance: one.variance + other.variance,
    seconds: one.seconds + other.seconds,
  };
}

function rateOf({ requests, seconds }: Interval): number {
  return requests / seconds;
}
