import type { Tally } from '../../../store/root-tallies';

interface Stretch {
  readonly requests: number;
  readonly variance: number;
  readonly seconds: number;
}

/** At ten traces in each, this gives a rate to about a tenth. */
const MAX_STRETCHES = 12;
/** Less than this is left to the average, since batching alone makes arrivals uneven. */
const STEP_RATIO = 2;
/** Chance gives a G statistic this large about once in 2,000 tests. */
const STEP_SIGNIFICANCE = 12;

/**
 * The requests a second of one operation, averaged over its last stretches of time. After a step in
 * traffic, the stretches before the step are dropped: 100, 90, 110, 1000 gives 1000, and not 325.
 */
export class TrafficEstimate {
  /** Oldest first. */
  readonly #stretches: Stretch[] = [];

  /** Returns the new estimate. */
  add({ requests, variance, leastProbability }: Tally, seconds: number): number {
    // If only the lower bound took traces, chance took none. That counts as half a trace, because
    // "no traffic" would call for probability 1, and a flood from an operation that was unlucky.
    const unseen = { requests: 0.5 / leastProbability, variance: 0.5 / leastProbability ** 2 };
    this.#stretches.push({ ...(requests > 0 ? { requests, variance } : unseen), seconds });
    if (this.#stretches.length > MAX_STRETCHES) this.#stretches.shift();
    this.#stretches.splice(0, this.#lastStep());
    return rateOf(this.#stretches.reduce(join));
  }

  /** The index of the first stretch after the last step, or 0. */
  #lastStep(): number {
    const stretches = this.#stretches;
    for (let index = stretches.length - 1; index > 0; index--) {
      const before = stretches.slice(0, index).reduce(join);
      const after = stretches.slice(index).reduce(join);
      const ratio = rateOf(after) / rateOf(before);
      // A fall must last two stretches. One may be only the tail of a burst that will come again.
      const isFall = ratio <= 1 / STEP_RATIO && index < stretches.length - 1;
      if ((isFall || ratio >= STEP_RATIO) && isBeyondChance(before, after)) return index;
    }
    return 0;
  }
}

/** The G-test of two Poisson counts, with requests turned back into the traces that stood for them. */
function isBeyondChance(before: Stretch, after: Stretch): boolean {
  const both = join(before, after);
  const requestsPerTrace = both.variance / both.requests;
  const term = (part: Stretch): number => part.requests * Math.log(rateOf(part) / rateOf(both));
  return (2 * (term(before) + term(after))) / requestsPerTrace > STEP_SIGNIFICANCE;
}

function join(one: Stretch, other: Stretch): Stretch {
  return {
    requests: one.requests + other.requests,
    variance: one.variance + other.variance,
    seconds: one.seconds + other.seconds,
  };
}

function rateOf({ requests, seconds }: Stretch): number {
  return requests / seconds;
}
