/** The texts between the wildcards: `a*b*` is `['a', 'b', '']`, and `*` is `['', '']`. */
export type Pattern = readonly string[];

export function fitsPattern(text: string, pattern: Pattern): boolean {
  const last = pattern.length - 1;
  if (last === 0) return text === pattern[0];
  if (!text.startsWith(pattern[0])) return false;
  // The earliest match of each part is always safe to take, so there is no backtracking.
  let position = pattern[0].length;
  for (let part = 1; part < last; part++) {
    position = text.indexOf(pattern[part], position);
    if (position < 0) return false;
    position += pattern[part].length;
  }
  return text.length - position >= pattern[last].length && text.endsWith(pattern[last]);
}
