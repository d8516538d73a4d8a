import type { CallPath, PathSpans } from '../../../analysis/compare/call-paths';
import {
  alignmentNotes,
  type Comparison,
  callDifference,
  formatCallPath,
  formatDifference,
  MAX_LISTED,
  mainCauses,
  summaryOfComparison,
} from '../../../analysis/compare/compare';
import { formatCount, formatDuration } from '../../../analysis/format';
import type { TraceTree } from '../../../analysis/tree';
import { cell, fitted, widthOf, wrapped } from '../../terminal/columns';
import type { Screen } from '../../terminal/output';
import { headingLines } from './overview';
import { indenter } from './row-label';

const MAX_PATHS = 100;

export function* comparisonLines(
  [a, b]: readonly [TraceTree, TraceTree],
  comparison: Comparison,
  screen: Screen,
  all: boolean,
): Generator<string> {
  const { paint, width } = screen;
  const { roots, paths, added, removed } = comparison;
  for (const [letter, tree, root] of [
    ['A', a, roots.a],
    ['B', b, roots.b],
  ] as const) {
    const [title, ...facts] = headingLines(tree, root, { paint, width: width - 3 });
    yield `${paint('bold', letter)}  ${title}`;
    for (const line of facts) yield `   ${line}`;
  }
  yield '';
  for (const note of alignmentNotes(comparison)) yield* [...wrapped(note, width), ''];
  yield* causeLines(comparison, screen);
  yield* changeLines('Added in B:', added, paths, screen);
  yield* changeLines('Removed in B:', removed, paths, screen);
  yield* tableLines(comparison, screen, all);
}

function* causeLines(comparison: Comparison, screen: Screen): Generator<string> {
  const { width } = screen;
  const { listed, otherCount, othersUs } = mainCauses(comparison);
  const lead = listed.length > 0 ? ' On the critical path:' : '';
  yield* wrapped(`${summaryOfComparison(comparison)}.${lead}`, width);
  for (const path of listed) {
    const location = fitted(formatCallPath(path, comparison.paths), width - 14);
    yield `${difference(path.differenceUs, 12, screen)}  ${location}`;
  }
  if (otherCount > 0) {
    yield `${difference(othersUs, 12, screen)}  ${formatCount(otherCount, 'other')}`;
  }
  yield '';
}

function* changeLines(
  title: string,
  changed: readonly CallPath[],
  paths: readonly CallPath[],
  { width }: Screen,
): Generator<string> {
  if (changed.length === 0) return;
  yield title;
  for (const path of changed.slice(0, MAX_LISTED)) {
    const count = `${Math.abs(callDifference(path)).toLocaleString('en')} ×`;
    yield `${count.padStart(12)}  ${fitted(formatCallPath(path, paths), width - 14)}`;
  }
  if (changed.length > MAX_LISTED) {
    yield `${' '.repeat(14)}and ${formatCount(changed.length - MAX_LISTED, 'other')}`;
  }
  yield '';
}

function* tableLines({ paths }: Comparison, screen: Screen, all: boolean): Generator<string> {
  const { paint, width } = screen;
  const shown = all ? paths : largestDifferences(paths);
  const most = (amountOf: (path: CallPath) => number): number =>
    shown.reduce((largest, path) => Math.max(largest, amountOf(path)), 1);
  const [widthA, widthB] = [most(({ a }) => spentBy(a).length), most(({ b }) => spentBy(b).length)];
  const room = Math.max(12, width - widthA - widthB - 18);
  const indent = indenter(
    most(({ depth }) => depth),
    Math.floor(room * 0.45),
  );
  const nameOf = ({ depth, service, operation, parent }: CallPath): string =>
    `${indent(depth)}${paths[parent ?? -1]?.service === service ? '' : `${service}: `}${operation}`;
  const nameWidth = Math.max(
    9,
    most((path) => widthOf(fitted(nameOf(path), room))),
  );
  const columns = (name: string, a: string, b: string): string =>
    `${cell(name, nameWidth)}  ${a.padStart(widthA)}  ${b.padStart(widthB)}`;

  yield paint('dim', `  ${columns('CALL PATH', 'A', 'B')}  DIFFERENCE`);
  for (const path of shown) {
    const { a, b } = path;
    const sign = a && b ? ' ' : b ? paint('cyan', '+') : paint('magenta', '−');
    const line = `${sign} ${columns(nameOf(path), spentBy(a), spentBy(b))}`;
    yield `${line}${difference(path.subtreeDifferenceUs, 12, screen)}`;
  }
  const hidden = paths.length - shown.length;
  if (hidden > 0)
    yield paint('dim', fitted(`  … ${formatCount(hidden, 'more path')}: --all unfolds`, width));
}

/** In their own order. */
function largestDifferences(paths: readonly CallPath[]): CallPath[] {
  const sizeOf = (path: CallPath): number =>
    Math.max(Math.abs(path.differenceUs), Math.abs(path.subtreeDifferenceUs));
  return paths
    .toSorted((x, y) => sizeOf(y) - sizeOf(x) || x.depth - y.depth)
    .slice(0, MAX_PATHS)
    .sort((x, y) => x.index - y.index);
}

function spentBy(spans: PathSpans | undefined): string {
  if (!spans) return '-';
  const { count, errorCount, totalUs } = spans;
  const calls = count > 1 ? `${count.toLocaleString('en')} in ` : '';
  return `${errorCount > 0 ? '✗ ' : ''}${calls}${formatDuration(totalUs)}`;
}

function difference(us: number, width: number, { paint }: Screen): string {
  const text = formatDifference(us).padStart(width);
  return paint(us === 0 ? 'dim' : us > 0 ? 'red' : 'green', text);
}
