/** Deletes all but the `count` busiest entries of a map, and returns those that it deleted. */
export function keepBusiest<Key, Value>(
  map: Map<Key, Value>,
  count: number,
  callsOf: (value: Value) => number,
): Value[] {
  const ranked = Array.from(map, ([key, value]) => ({ key, value, calls: callsOf(value) }));
  const rest = ranked.sort((a, b) => b.calls - a.calls).slice(count);
  for (const { key } of rest) map.delete(key);
  return rest.map(({ value }) => value);
}
