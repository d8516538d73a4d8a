/** `Map.groupBy`, which Node 20 lacks. Groups and their members keep the order they came in. */
export function groupBy<Item, Key>(items: Iterable<Item>, keyOf: (item: Item) => Key): Item[][] {
  const groups = new Map<Key, Item[]>();
  for (const item of items) {
    const key = keyOf(item);
    const group = groups.get(key);
    if (group) group.push(item);
    else groups.set(key, [item]);
  }
  return [...groups.values()];
}

export function sumOf<Item>(items: readonly Item[], amountOf: (item: Item) => number): number {
  return items.reduce((sum, item) => sum + amountOf(item), 0);
}

/** The first of those with the largest amount. There must be at least one item. */
export function largestOf<Item>(items: readonly Item[], amountOf: (item: Item) => number): Item {
  return items.reduce((best, item) => (amountOf(item) > amountOf(best) ? item : best));
}
