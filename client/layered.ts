/** Merges objects. Later layers win, except with `undefined`, which would override a default. */
export function layered<Fields extends object>(...layers: (Fields | undefined)[]): Fields {
  const entries = layers.flatMap((layer) => Object.entries(layer ?? {}));
  return Object.fromEntries(entries.filter(([, value]) => value !== undefined)) as Fields;
}
