import { exactPValue } from './exact-test';

export const LEFT_OUT = -1;
/** Fewer standard deviations than this are never significant, and are spared the exact test. */
const MIN_DEVIATIONS = 3;

/**
 * Traits that contain one another, such as `items>=90`, `items>=80` and so on. A cutoff of n
 * stands for the trait that the first n traces have. A plain trait has one cutoff.
 */
export interface ThresholdSeries {
  readonly traces: readonly number[];
  readonly cutoffs: readonly number[];
}

export interface Contrast {
  /** How many of the series' traces have the trait. */
  readonly cutoff: number;
  /** The log of the likelihood ratio. Strata that point the other way count against it. */
  readonly evidence: number;
}

/** The group against the others, where a trace is compared only with those of its stratum. */
export class Comparison {
  readonly #totals: number[] = [];
  readonly #inGroup: number[] = [];
  /** `n · ln n`, for every count that can occur. */
  readonly #entropy: Float64Array;

  /** Both lists are by trace. Strata are numbered from 0 without gaps, or `LEFT_OUT`. */
  constructor(
    readonly strata: readonly number[],
    readonly isInGroup: readonly boolean[],
  ) {
    this.#entropy = new Float64Array(strata.length + 1).map((_, n) => n && n * Math.log(n));
    strata.forEach((stratum, trace) => {
      if (stratum === LEFT_OUT) return;
      this.#totals[stratum] = (this.#totals[stratum] ?? 0) + 1;
      this.#inGroup[stratum] = (this.#inGroup[stratum] ?? 0) + Number(isInGroup[trace]);
    });
  }

  /** The same comparison, with a trait allowed for: each stratum is split in two by it. */
  conditionedOn(tracesWithTrait: readonly number[]): Comparison {
    const having = new Set(tracesWithTrait);
    const halves = this.strata.map((stratum, trace) =>
      stratum === LEFT_OUT ? LEFT_OUT : stratum * 2 + Number(having.has(trace)),
    );
    return new Comparison(renumbered(halves), this.isInGroup);
  }

  /** The cutoff that best separates the group, in one pass. Undefined if none stands out. */
  contrast({ traces, cutoffs }: ThresholdSeries): Contrast | undefined {
    const withTrait = this.#totals.map(() => 0);
    const both = this.#totals.map(() => 0);
    const evidences = this.#totals.map(() => 0);
    let [excess, variance, evidence, next] = [0, 0, 0, 0];
    let best: Contrast | undefined;
    for (const cutoff of cutoffs) {
      for (; next < cutoff; next++) {
        const stratum = this.strata[traces[next]];
        if (stratum === LEFT_OUT) continue;
        const total = this.#totals[stratum];
        const share = this.#inGroup[stratum] / total;
        if (share === 0 || share === 1) continue;
        const hit = this.isInGroup[traces[next]] ? 1 : 0;
        excess += hit - share;
        variance += (share * (1 - share) * (total - 2 * withTrait[stratum] - 1)) / (total - 1);
        withTrait[stratum]++;
        both[stratum] += hit;
        evidence -= evidences[stratum];
        evidences[stratum] = this.#evidence(stratum, withTrait[stratum], both[stratum]);
        evidence += evidences[stratum];
      }
      const standsOut = excess > 0.5 && excess ** 2 >= MIN_DEVIATIONS ** 2 * variance;
      if (standsOut && (!best || evidence > best.evidence + 1e-9)) best = { cutoff, evidence };
    }
    return best;
  }

  pValue(tracesWithTrait: readonly number[]): number {
    const margins = this.#totals.map((total, stratum) => ({
      total,
      inGroup: this.#inGroup[stratum],
      withTrait: 0,
    }));
    let observed = 0;
    for (const trace of tracesWithTrait) {
      if (this.strata[trace] === LEFT_OUT) continue;
      margins[this.strata[trace]].withTrait++;
      if (this.isInGroup[trace]) observed++;
    }
    return exactPValue(margins, observed);
  }

  #evidence(stratum: number, withTrait: number, both: number): number {
    const total = this.#totals[stratum];
    const inGroup = this.#inGroup[stratum];
    const ratio =
      this.#spread(total, inGroup) -
      this.#spread(withTrait, both) -
      this.#spread(total - withTrait, inGroup - both);
    return both * total >= withTrait * inGroup ? ratio : -ratio;
  }

  /** How hard it is to guess which of `all` are the `some`, in nats. */
  #spread(all: number, some: number): number {
    return this.#entropy[all] - this.#entropy[some] - this.#entropy[all - some];
  }
}

/** Numbers the strata from 0 without gaps. */
export function renumbered(strata: readonly number[]): number[] {
  const numbers = new Map<number, number>();
  return strata.map((stratum) => {
    if (stratum === LEFT_OUT) return LEFT_OUT;
    if (!numbers.has(stratum)) numbers.set(stratum, numbers.size);
    return numbers.get(stratum) as number;
  });
}
