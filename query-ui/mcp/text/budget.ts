import { sumOf } from '../../../analysis/aggregate';
import { formatCount } from '../../../analysis/format';

/** Of any answer. Agents refuse or cut what is much longer. */
export const MAX_ANSWER_CHARS = 40_000;

/** With the end of each line. */
export function charsOf(lines: readonly string[]): number {
  return sumOf(lines, (line) => line.length + 1);
}

/** The first lines that fit, and then one that says how many did not, and what to do. */
export function within(maxChars: number, lines: readonly string[], advice = ''): string[] {
  if (charsOf(lines) <= maxChars) return [...lines];
  const rest = (count: number): string =>
    `… and ${formatCount(count, 'more line')}. ${advice}`.trimEnd();
  const count = countFitting(maxChars - charsOf([rest(lines.length)]), lines);
  return [...lines.slice(0, count), rest(lines.length - count)];
}

/** How many of the first lines fit. */
export function countFitting(maxChars: number, lines: readonly string[]): number {
  let room = maxChars;
  const count = lines.findIndex((line) => {
    room -= line.length + 1;
    return room < 0;
  });
  return count < 0 ? lines.length : count;
}

/** A title and a line for each of the first items. With no items, nothing. */
export function section<Item>(
  title: string,
  items: readonly Item[],
  most: number,
  lineOf: (item: Item) => string,
  advice = '',
): string[] {
  if (items.length === 0) return [];
  const rest = `… and ${(items.length - most).toLocaleString('en')} more. ${advice}`.trimEnd();
  return ['', title, ...items.slice(0, most).map(lineOf), ...(items.length > most ? [rest] : [])];
}
