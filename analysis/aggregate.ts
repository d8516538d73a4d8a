/** `Map.groupBy`, which Node 20 lacks. Groups and their members keep the order they came in. */
export function groupByKey<Item, Key>(
  items: Iterable<Item>,
  keyOf: (item: Item) => Key,
): Map<Key, Item[]> {
  const groups = new Map<Key, Item[]>();
  for (const item of items) {
    const key = keyOf(item);
    const group = groups.get(key);
    if (group) group.push(item);
    else groups.set(key, [item]);
  }
  return groups;
}

/** The groups of `groupByKey`, without their keys. */
export function groupBy<Item, Key>(items: Iterable<Item>, keyOf: (item: Item) => Key): Item[][] {
  return [...groupByKey(items, keyOf).values()];
}

export function sumOf<Item>(items: readonly Item[], amountOf: (item: Item) => number): number {
  return items.reduce((sum, item) => sum + amountOf(item), 0);
}

/** The first of those with the largest amount. There must be at least one item. */
export function largestOf<Item>(items: readonly Item[], amountOf: (item: Item) => number): Item {
  return items.reduce((best, item) => (amountOf(item) > amountOf(best) ? item : best));
}

/** The value that this share of the numbers lies below; 0 when there are none. */
export function quantile(numbers: readonly number[], share: number): number {
  return Float64Array.from(numbers).sort()[Math.floor((numbers.length - 1) * share)] ?? 0;
}

export function medianOf<Item>(items: readonly Item[], amountOf: (item: Item) => number): number {
  return quantile(items.map(amountOf), 0.5);
}

/** `compute`, run once for each object: thousands of spans can share one large resource. */
export function memoize<Key extends object, Result>(
  compute: (key: Key) => Result,
): (key: Key) => Result {
  const results = new Map<Key, Result>();
  return (key) => {
    if (!results.has(key)) results.set(key, compute(key));
    return results.get(key) as Result;
  };
}

/** Binary search: the index of the first item that passes, in a list where all later ones do too. */
export function firstWhere<Item>(items: readonly Item[], passes: (item: Item) => boolean): number {
  let [low, high] = [0, items.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (passes(items[middle])) high = middle;
    else low = middle + 1;
  }
  return low;
}
