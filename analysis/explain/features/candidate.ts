import type { Pattern } from '../../../query-language/condition';
import type { CauseKind } from '../explanation';
import type { Ladder } from '../statistics/comparison';
import type { Place } from './places';

/** A trait of fewer traces is never significant, so it is neither tried nor paid for. */
export const LEAST_TRACES = 3;

/** A trait that might be a cause, or a ladder of them. */
export interface Candidate extends Ladder {
  readonly kind: CauseKind;
  /** For an attribute: where it counts, if not everywhere. */
  readonly place?: Place;
  readonly key?: string;
  readonly value?: Pattern;
  /** For a ladder: the number of each of its traces. */
  readonly levels?: readonly number[];
  /** So many of the first traces have the trait on a span that meets the query. */
  readonly matchCount: number;
}

/** What one trace has of a trait. */
export interface Holding {
  readonly level: number;
  readonly isMatch: boolean;
}

type Rungs = Pick<Candidate, 'traces' | 'stops' | 'levels' | 'matchCount'>;

export function plainTrait(holdings: ReadonlyMap<number, Pick<Holding, 'isMatch'>>): Rungs {
  const allMatch = [...holdings.values()].every(({ isMatch }) => isMatch);
  const { size } = holdings;
  return { traces: [...holdings.keys()], stops: [size], matchCount: allMatch ? size : 0 };
}

/** "At least" each level that occurs, but for the lowest: all of these traces reach that. */
export function ladderOf(holdings: ReadonlyMap<number, Holding>): Rungs {
  const sorted = [...holdings].sort(([, a], [, b]) => b.level - a.level);
  const levels = sorted.map(([, { level }]) => level);
  const firstElsewhere = sorted.findIndex(([, { isMatch }]) => !isMatch);
  return {
    traces: sorted.map(([trace]) => trace),
    stops: [...levels.keys()].filter((at) => at >= LEAST_TRACES && levels[at] < levels[at - 1]),
    levels,
    matchCount: firstElsewhere < 0 ? sorted.length : firstElsewhere,
  };
}

export function grouped<Item, Key>(
  items: Iterable<Item>,
  keyOf: (item: Item) => Key,
): Map<Key, Item[]> {
  const groups = new Map<Key, Item[]>();
  for (const item of items) {
    const key = keyOf(item);
    if (!groups.get(key)?.push(item)) groups.set(key, [item]);
  }
  return groups;
}
