import {
  type BreakdownQuery,
  type GroupValues,
  MAX_VALUES_PER_KEY,
} from '../../analysis/graph/breakdown-types';
import { GroupHash } from './group-values';
import { SeenSpans } from './seen-spans';
import { type Entry, Tallies } from './tallies';

export interface PassOptions {
  /** It covers the points from this one on. */
  readonly firstPoint: number;
  /** Gets the spans of the groups that are not tallied. It may admit the group, and add the span. */
  onOther(entry: Entry, tallies: Tallies): void;
  /** A store may call it with the `high` words of the groups that it is about to add. */
  prefetch?(highs: Int32Array, count: number): unknown;
  isOutOfTime(tallies: Tallies): boolean;
  /** If set, no other groups matter, so that a store may narrow by its index. */
  readonly only?: readonly GroupValues[];
}

const valueHash = new GroupHash();

/**
 * One reading of the matching spans, from the latest back. A store gives it each span that `seen` takes
 * for new, and calls `advance` as it goes.
 */
export class Pass {
  /** Both ends are inclusive. */
  readonly fromUs: number;
  readonly toUs: number;
  readonly tallies: Tallies;
  readonly seen = new SeenSpans();
  /** As in `Breakdown`. */
  mostValues = 1;
  spansOmitted = 0;

  constructor(
    query: BreakdownQuery,
    readonly options: PassOptions,
  ) {
    this.fromUs = query.startUs + options.firstPoint * query.stepUs;
    this.toUs = query.startUs + query.pointCount * query.stepUs - 1;
    this.tallies = new Tallies(query);
  }

  get isComplete(): boolean {
    return this.tallies.firstSettled <= this.options.firstPoint;
  }

  add(entry: Entry): void {
    if (!this.tallies.add(entry)) this.options.onOther(entry, this.tallies);
  }

  /**
   * Adds a span to the group of each combination of its values.
   * @param lists for each key, what `valuesOf` gives
   */
  addToEach(lists: readonly string[][], span: Omit<Entry, 'group' | 'values'>): void {
    let combinations: GroupValues[] = [[]];
    for (const list of lists) {
      const distinct = list.length > 1 ? [...new Set(list)].sort() : [list[0] ?? null];
      this.mostValues = Math.max(this.mostValues, distinct.length);
      const counted = distinct.slice(0, MAX_VALUES_PER_KEY);
      combinations = combinations.flatMap((values) => counted.map((value) => [...values, value]));
    }
    const { timeUs, durationNs, failed } = span;
    for (const values of combinations) {
      this.#group.reset();
      for (const value of values) this.#group.append(valueHash.setText(value).high, valueHash.low);
      this.add({ group: this.#group, timeUs, durationNs, failed, values: () => values });
    }
  }

  readonly #group = new GroupHash();

  /**
   * No span that is still to come starts after this. A store ends with a time before `fromUs`.
   * Returns false if the store should stop.
   */
  advance(untilUs: number): boolean {
    this.seen.advance(untilUs);
    this.tallies.settleAfter(Math.max(untilUs, this.fromUs - 1));
    return !this.isComplete && !this.options.isOutOfTime(this.tallies);
  }
}
