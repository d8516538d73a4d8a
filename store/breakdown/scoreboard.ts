import type { GroupValues } from '../../analysis/graph/breakdown-types';
import { ABSENT, HashTable } from './hash-table';
import type { Entry } from './tallies';

/** How a span changes the score of its group. A higher score before must not give a lower one after. */
export type Scoring = (score: number, entry: Entry) => number;

export interface Leader {
  readonly high: number;
  readonly low: number;
  readonly values: GroupValues;
  score: number;
}

const SAMPLE_SIZE = 255;

/**
 * One score for each of very many groups, and the values of those that lead. The scores are exact until
 * it is full. Then it forgets the lower half, and any group that it does not know is given the highest
 * score that was forgotten (as in lossy counting). So a score is never too low, however late a group
 * first comes and however thinly it is spread.
 */
export class Scoreboard {
  /** No group that it does not know scores higher. */
  floor = 0;
  hasForgotten = false;
  /** The most groups that it has known at once. */
  groupCount = 0;
  readonly #scores = new HashTable();
  readonly #isLeader = new HashTable();
  #leaders: Leader[] = [];
  /** Every known group that scores higher is among the leaders. */
  #bar = 0;

  constructor(
    private readonly scoring: Scoring,
    private readonly maxGroups: number,
    private readonly maxLeaders: number,
  ) {}

  add(entry: Entry): void {
    const scores = this.#scores;
    const { high, low } = entry.group;
    if (scores.size === this.maxGroups) this.#forgetLowerHalf();
    const sizeBefore = scores.size;
    const place = scores.claim(high, low);
    const score = this.scoring(scores.size > sizeBefore ? this.floor : scores.values[place], entry);
    scores.values[place] = score;
    if (scores.size > this.groupCount) this.groupCount = scores.size;
    if (score <= this.#bar || this.maxLeaders === 0) return;
    if (this.#isLeader.find(high, low) !== ABSENT) return;
    this.#isLeader.claim(high, low);
    const count = this.#leaders.push({ high, low, values: entry.values(), score });
    if (count === 2 * this.maxLeaders) this.leaders(this.maxLeaders);
  }

  /** See `HashTable.prefetch`. */
  prefetch(highs: Int32Array, count: number): number {
    return this.#scores.prefetch(highs, count);
  }

  scoreOf({ high, low }: Pick<Leader, 'high' | 'low'>): number {
    const place = this.#scores.find(high, low);
    return place === ABSENT ? this.floor : this.#scores.values[place];
  }

  /** Drops all but so many leaders, and returns those, the highest first. */
  leaders(count: number): readonly Leader[] {
    for (const leader of this.#leaders) leader.score = this.scoreOf(leader);
    this.#leaders.sort((a, b) => b.score - a.score);
    this.#bar = Math.max(this.#bar, this.#leaders[count]?.score ?? 0);
    this.#leaders = this.#leaders.slice(0, count);
    this.#isLeader.clear();
    for (const { high, low } of this.#leaders) this.#isLeader.claim(high, low);
    return this.#leaders;
  }

  /** No group but the leaders scores higher. */
  get bound(): number {
    return Math.max(this.#bar, this.floor);
  }

  #forgetLowerHalf(): void {
    // The table is in order of hash, so its first entries are a random sample.
    const sample: number[] = [];
    this.#scores.each((score) => sample.push(score) < SAMPLE_SIZE);
    sample.sort((a, b) => a - b);
    this.floor = Math.max(this.floor, sample[sample.length >> 1]);
    this.#scores.keepAbove(this.floor);
    this.hasForgotten = true;
  }
}
