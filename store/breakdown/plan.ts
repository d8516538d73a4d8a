import {
  type Breakdown,
  type BreakdownQuery,
  byRank,
  type Group,
  type Ranking,
  scoreOf,
} from '../../analysis/graph/breakdown-types';
import { bucketOf } from '../charts/histogram';
import { Pass, type PassOptions } from './pass';
import { Scoreboard, type Scoring } from './scoreboard';

/** A tallied group takes 10 kB, and 48 bytes for each point. */
const MAX_TALLIED_GROUPS = 1024;
const MAX_TALLIED_POINTS = 300_000;
/** These fit a table of 32 MiB. */
const MAX_SCORED_GROUPS = 1_300_000;
/** Each round usually leaves a small part of the groups that could still have the highest p95. */
const MAX_P95_ROUNDS = 8;

/** Each gives at least the group's `exactScoreOf`. No p95 is longer than the longest span. */
const SCORINGS: Record<Ranking, Scoring> = {
  calls: (score) => score + 1,
  errors: (score, { failed }) => (failed ? score + 1 : score),
  time: (score, { durationNs }) => (durationNs > 0 ? score + durationNs : score),
  p95: (score, { durationNs }) => Math.max(score, bucketOf(durationNs)),
};

function exactScoreOf({ total }: Group, rank: Ranking): number {
  const score = scoreOf(total, rank);
  if (rank === 'p95') return bucketOf(score * 1000);
  return rank === 'time' ? Math.round(score * 1000) : score;
}

/**
 * Finds the top groups in bounded memory. The caller reads the store into each pass that it yields.
 *
 * The first pass tallies the first thousand groups in full, and only scores the others. Most often there
 * are no others, or none that scores high enough. Otherwise a second pass tallies those that lead.
 */
export function planPasses(query: BreakdownQuery): Generator<Pass, Breakdown> {
  return new Plan(query).passes();
}

class Plan {
  readonly #startMs = performance.now();
  readonly #maxTallied: number;
  readonly #maxScored: number;
  #best: Group[] = [];
  #firstPoint = 0;

  constructor(private readonly query: BreakdownQuery) {
    const { capacity, maxGroups, pointCount } = query;
    const affordable = Math.min(MAX_TALLIED_GROUPS, Math.floor(MAX_TALLIED_POINTS / pointCount));
    this.#maxTallied = Math.max(maxGroups + 1, capacity?.tallied ?? affordable);
    this.#maxScored = capacity?.scored ?? MAX_SCORED_GROUPS;
  }

  *passes(): Generator<Pass, Breakdown> {
    const { rank } = this.query;
    const { first, board } = yield* this.#firstPass();
    this.#firstPoint = first.tallies.firstSettled;
    const groupCount = this.#keepBest(first) + board.groupCount;
    let bound = yield* this.#tallyLeaders(board);
    const isLeftOutExact = !board.hasForgotten && (first.isComplete || board.groupCount === 0);
    for (let round = 0; rank === 'p95' && round < MAX_P95_ROUNDS; round++) {
      if (bound <= this.#toBeat || this.#hasSpent(1)) break;
      if (yield* this.#tallySlower()) bound = this.#toBeat;
    }
    return {
      groups: this.#best,
      firstPoint: this.#firstPoint,
      surelyRanked: this.#best.filter((group) => exactScoreOf(group, rank) >= bound).length,
      groupsLeftOut: Math.max(0, groupCount - this.#best.length),
      isLeftOutExact,
      mostValues: first.mostValues,
      spansOmitted: first.spansOmitted,
    };
  }

  *#firstPass(): Generator<Pass, { first: Pass; board: Scoreboard }> {
    const { rank, pointCount } = this.query;
    const board = new Scoreboard(SCORINGS[rank], this.#maxScored, this.#maxTallied);
    const first = new Pass(this.query, {
      firstPoint: 0,
      onOther: (entry, tallies) => {
        if (tallies.size === this.#maxTallied) return board.add(entry);
        tallies.admit(entry.group, entry.values());
        tallies.add(entry);
      },
      prefetch: (highs, count) => board.groupCount > 0 && board.prefetch(highs, count),
      // A second pass may take as long again.
      isOutOfTime: ({ firstSettled }) =>
        firstSettled < pointCount && this.#hasSpent(board.groupCount > 0 ? 0.45 : 1),
    });
    yield first;
    return { first, board };
  }

  /** Returns a score that no group which has not been tallied exceeds. */
  *#tallyLeaders(board: Scoreboard): Generator<Pass, number> {
    const { rank, maxGroups } = this.query;
    const areScoresExact = rank !== 'p95' && !board.hasForgotten && this.#firstPoint === 0;
    const leaders = board
      .leaders(areScoresExact ? maxGroups : this.#maxTallied)
      .filter(({ score }) => score > this.#toBeat);
    if (leaders.length === 0) return board.bound;
    const pass = this.#laterPass({ only: leaders.map(({ values }) => values), onOther() {} });
    for (const leader of leaders) pass.tallies.admit(leader, leader.values);
    yield pass;
    if (!pass.isComplete) return Math.max(board.bound, leaders[0].score);
    this.#keepBest(pass);
    return board.bound;
  }

  /**
   * A group's p95 is over a duration exactly if more than 1 in 20 of its spans are. So one pass finds
   * the groups that beat the last of the best, and the next tallies them. Returns whether that was all.
   */
  *#tallySlower(): Generator<Pass, boolean> {
    const toBeat = this.#toBeat;
    const scoring: Scoring = (score, { durationNs }) =>
      score + (bucketOf(durationNs) > toBeat ? 19 : -1);
    const board = new Scoreboard(scoring, this.#maxScored, 0);
    const scored = this.#laterPass({ onOther: (entry) => board.add(entry) });
    yield scored;
    if (!scored.isComplete) return false;
    let hasRoomForAll = true;
    const pass = this.#laterPass({
      onOther: (entry, tallies) => {
        if (board.scoreOf(entry.group) <= 0) return;
        hasRoomForAll &&= tallies.size < this.#maxTallied;
        if (!hasRoomForAll) return;
        tallies.admit(entry.group, entry.values());
        tallies.add(entry);
      },
    });
    yield pass;
    if (pass.isComplete) this.#keepBest(pass);
    return pass.isComplete && hasRoomForAll;
  }

  #laterPass(options: Pick<PassOptions, 'only' | 'onOther'>): Pass {
    const isOutOfTime = (): boolean => this.#hasSpent(1);
    return new Pass(this.query, { ...options, firstPoint: this.#firstPoint, isOutOfTime });
  }

  /** Returns how many groups the pass has. */
  #keepBest({ tallies }: Pass): number {
    const groups = tallies.groups();
    const distinct = new Map(
      [...this.#best, ...groups].map((group) => [JSON.stringify(group.values), group]),
    );
    this.#best = [...distinct.values()]
      .sort(byRank(this.query.rank))
      .slice(0, this.query.maxGroups);
    return groups.length;
  }

  /** What a group must exceed to get among the best. */
  get #toBeat(): number {
    const last = this.#best[this.query.maxGroups - 1];
    return last ? exactScoreOf(last, this.query.rank) : -1;
  }

  #hasSpent(share: number): boolean {
    const { budgetMs = Number.POSITIVE_INFINITY } = this.query;
    return performance.now() - this.#startMs >= share * budgetMs;
  }
}
