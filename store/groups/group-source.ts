import type { Minutes } from '../../analysis/graph/chart-types';
import type { GroupQuery } from '../../analysis/groups/group-types';
import { NO_ENVIRONMENT } from '../../proto/deployment';
import type { GroupCell, GroupPart, Subject } from './cells';

/**
 * How a store gives its counts to the code that sums them. Each cell lies within one of the ranges,
 * and the cells come in order of time.
 * @param ranges in order, each beginning where the one before ends
 * @param isWanted is asked before a cell is given
 */
export type GroupSource = (
  part: GroupPart,
  ranges: readonly Minutes[],
  isWanted: (subject: Subject) => boolean,
) => Iterable<GroupCell> | Promise<Iterable<GroupCell>>;

/** How the query's environment is stored. */
export function storedEnvironmentOf({ environment }: GroupQuery): string | undefined {
  return environment === NO_ENVIRONMENT ? '' : environment;
}

export function isAskedFor(query: GroupQuery): (subject: Subject) => boolean {
  const asked = storedEnvironmentOf(query);
  return ({ service, environment }) =>
    (asked === undefined || environment === asked) && (query.services?.includes(service) ?? true);
}

/** The value of a key, which is made when it is first needed. */
export function getOrMake<Key, Value>(
  map: Map<Key, Value>,
  key: Key,
  make: (key: Key) => Value,
): Value {
  let value = map.get(key);
  if (value === undefined) {
    value = make(key);
    map.set(key, value);
  }
  return value;
}

/** The first `limit` by each of the orders, each item once. */
export function firstByEach<Item>(
  items: readonly Item[],
  limit: number,
  ...weights: ((item: Item) => number)[]
): Item[] {
  const firstBy = (weightOf: (item: Item) => number): Item[] =>
    items
      .filter((item) => weightOf(item) > 0)
      .sort((a, b) => weightOf(b) - weightOf(a))
      .slice(0, limit);
  return [...new Set(weights.flatMap(firstBy))];
}
