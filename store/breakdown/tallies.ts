import type { BreakdownQuery, Group, GroupValues } from '../../analysis/graph/breakdown-types';
import { USUAL_QUANTILES } from '../../analysis/graph/chart-types';
import { bucketOf, Histogram } from '../charts/histogram';
import { scramble } from '../charts/span-ring';
import { StoreError } from '../store';
import type { GroupHash } from './group-values';
import { ABSENT, HashTable } from './hash-table';

/** One span in one group. A scan fills the same object again and again. */
export interface Entry {
  readonly group: GroupHash;
  timeUs: number;
  durationNs: number;
  failed: boolean;
  /** Costly, and needed only for the few groups that may be shown. */
  values(): GroupValues;
}

const BUCKET_BITS = 11;
/** Of all points that are not settled. A point alone cannot have so many. */
const MAX_OPEN_COUNTS = 2_000_000;

interface Tally {
  readonly values: GroupValues;
  /** For each point: calls, errors, the sum in nanoseconds, and the three quantiles. */
  readonly figures: Float64Array;
  /** Of the settled points. */
  readonly durations: Histogram;
}

const FIGURES = 3 + USUAL_QUANTILES.length;

// This code is synchronous, so all callers can share one histogram.
const scratch = new Histogram();

/**
 * All figures of a bounded number of groups. A scan goes back in time, and settles each point once it
 * has passed it. Only the points that are still open need histograms.
 */
export class Tallies {
  /** The points from this one on are complete. */
  firstSettled: number;
  readonly #tallies: Tally[] = [];
  readonly #numbers = new HashTable();
  /** For each open point, the count of each group's number and bucket. */
  readonly #open: (HashTable | undefined)[];
  #openCounts = 0;

  constructor(private readonly query: BreakdownQuery) {
    this.firstSettled = query.pointCount;
    this.#open = new Array(query.pointCount).fill(undefined);
  }

  get size(): number {
    return this.#tallies.length;
  }

  /** Returns false if its group has not been admitted. */
  add(entry: Entry): boolean {
    const place = this.#numbers.find(entry.group.high, entry.group.low);
    if (place === ABSENT) return false;
    const number = this.#numbers.values[place] | 0;
    const point = Math.floor((entry.timeUs - this.query.startUs) / this.query.stepUs);
    const { figures } = this.#tallies[number];
    figures[FIGURES * point]++;
    if (entry.failed) figures[FIGURES * point + 1]++;
    if (entry.durationNs > 0) figures[FIGURES * point + 2] += entry.durationNs;

    this.#open[point] ??= new HashTable();
    const counts = this.#open[point];
    const key = ((number + 1) << BUCKET_BITS) | bucketOf(entry.durationNs);
    const at = counts.claim(scramble(key), key);
    if (counts.values[at]++ === 0 && ++this.#openCounts > MAX_OPEN_COUNTS) {
      throw new StoreError(
        'The chart is too large. Ask for a longer step, or a shorter time range.',
      );
    }
    return true;
  }

  admit({ high, low }: Pick<GroupHash, 'high' | 'low'>, values: GroupValues): void {
    this.#numbers.set(high, low, this.#tallies.length);
    const figures = new Float64Array(FIGURES * this.query.pointCount);
    this.#tallies.push({ values, figures, durations: new Histogram() });
  }

  /** No span that is still to come starts after this. */
  settleAfter(untilUs: number): void {
    const { startUs, stepUs } = this.query;
    while (this.firstSettled > 0 && startUs + (this.firstSettled - 1) * stepUs > untilUs) {
      this.#settle(--this.firstSettled);
    }
  }

  /** Those that have a span in the settled points. */
  groups(): Group[] {
    const { pointCount } = this.query;
    const groups: Group[] = [];
    for (const { values, figures, durations } of this.#tallies) {
      const calls = durations.total;
      if (calls === 0) continue;
      const column = (figure: number, empty = 0): Float64Array => {
        const points = new Float64Array(pointCount).fill(empty);
        for (let point = this.firstSettled; point < pointCount; point++) {
          if (figures[FIGURES * point] > 0) points[point] = figures[FIGURES * point + figure];
        }
        return points;
      };
      const [errors, totalsNs] = [column(1), column(2)];
      const quantilesUs = USUAL_QUANTILES.map((share) => durations.quantileUs(share, calls));
      groups.push({
        values,
        total: { calls, errors: sumOf(errors), totalUs: sumOf(totalsNs) / 1000, quantilesUs },
        calls: column(0),
        errors,
        totalUs: totalsNs.map((ns) => ns / 1000),
        quantilesUs: USUAL_QUANTILES.map((_, index) => column(3 + index, Number.NaN)),
      });
    }
    return groups;
  }

  #settle(point: number): void {
    const counts = this.#open[point];
    if (!counts) return;
    this.#open[point] = undefined;
    this.#openCounts -= counts.size;
    const pairsByGroup: number[][] = [];
    counts.each((count, key) => {
      const number = (key >> BUCKET_BITS) - 1;
      pairsByGroup[number] ??= [];
      pairsByGroup[number].push(key & (2 ** BUCKET_BITS - 1), count);
    });
    pairsByGroup.forEach((pairs, number) => {
      const { figures, durations } = this.#tallies[number];
      scratch.clear();
      for (let at = 0; at < pairs.length; at += 2) {
        scratch.add(pairs[at], pairs[at + 1]);
        durations.add(pairs[at], pairs[at + 1]);
      }
      USUAL_QUANTILES.forEach((share, index) => {
        figures[FIGURES * point + 3 + index] = scratch.quantileUs(share, figures[FIGURES * point]);
      });
    });
  }
}

function sumOf(numbers: Float64Array): number {
  return numbers.reduce((sum, number) => sum + number, 0);
}
