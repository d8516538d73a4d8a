/** A count is beyond chance if traffic exactly at the threshold gives one as extreme less often than this. */
const SIGNIFICANCE = 0.01;
/** Counts that are this much less likely than the likeliest make no difference. */
const NEGLIGIBLE = 1e-14;

/** The counts that chance does not explain: `low` or fewer, and `high` or more. Either may be out of reach. */
export interface Bounds {
  readonly low: number;
  readonly high: number;
}

/** For how many of `count` spans have something that each has with probability `share`. Exact, by the binomial distribution. */
export function shareBounds(count: number, share: number, significance = SIGNIFICANCE): Bounds {
  const odds = share / (1 - share);
  return boundsOf(
    Math.floor((count + 1) * share),
    (k) => ((count - k) / (k + 1)) * odds,
    significance,
  );
}

/** For how many spans arrive where `expected` do on average. Exact, by the Poisson distribution. */
export function arrivalBounds(expected: number): Bounds {
  return boundsOf(Math.floor(expected), (k) => expected / (k + 1), SIGNIFICANCE);
}

/**
 * Weighs each count against the likeliest, so that nothing overflows however many spans there are.
 * @param ratioAt the probability of `k + 1` over that of `k`
 */
function boundsOf(mode: number, ratioAt: (k: number) => number, significance: number): Bounds {
  const [below, above] = [[1], [1]];
  for (let k = mode - 1; k >= 0 && below[below.length - 1] > NEGLIGIBLE; k--) {
    below.push(below[below.length - 1] / ratioAt(k));
  }
  for (let k = mode; above[above.length - 1] > NEGLIGIBLE; k++) {
    above.push(above[above.length - 1] * ratioAt(k));
  }
  const total = [...below, ...above].reduce((sum, weight) => sum + weight, -1);
  const stepsToTail = (weights: number[]): number => {
    let [steps, tail] = [weights.length, 0];
    while (steps > 1 && tail + weights[steps - 1] < significance * total) tail += weights[--steps];
    return steps;
  };
  return { low: mode - stepsToTail(below), high: mode + stepsToTail(above) };
}
