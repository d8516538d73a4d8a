import { useLayoutEffect, useMemo, useState } from 'preact/hooks';
import { firstWhere } from '../../../../analysis/aggregate';
import type { CallPath, PathSpans } from '../../../../analysis/compare/call-paths';
import { type Comparison, callDifference, mainCauses } from '../../../../analysis/compare/compare';
import { ID_PLACEHOLDER, namePatternOf } from '../../../../analysis/compare/name-pattern';
import { durationUsOf } from '../../../../analysis/span-facts';
import { spanKeysOf } from '../../../../analysis/span-keys';
import type { SpanNode, TraceTree } from '../../../../analysis/tree';
import { fieldTermOf, formatPattern } from '../../../../query-language/print';
import { addressWith, correctAddress, type HistoryEntry } from '../../navigation/history';
import { tracePath } from '../../navigation/routes';

export type Aspect = 'duration' | 'structure';

/** No two durations are equal. A difference below this share of the longer trace is noise. */
const NOISE_SHARE = 0.01;

/** How much longer b spent on the path, in all its calls and whether or not anything waited. */
export function totalDifferenceUs({ a, b }: CallPath): number {
  return (b?.totalUs ?? 0) - (a?.totalUs ?? 0);
}

export function errorDifference({ a, b }: CallPath): number {
  return (b?.errorCount ?? 0) - (a?.errorCount ?? 0);
}

export function noiseUsOf({ roots }: Comparison): number {
  return NOISE_SHARE * Math.max(durationUsOf(roots.a), durationUsOf(roots.b));
}

/** The paths that changed, with those that lead to them. */
export function changedPaths(comparison: Comparison, aspect: Aspect): CallPath[] {
  const { paths } = comparison;
  const noiseUs = noiseUsOf(comparison);
  // What is listed above the tree can always be shown in it.
  const kept = new Set(aspect === 'duration' ? mainCauses(comparison).listed : []);
  for (const path of paths.toReversed()) {
    const sizeUs = Math.max(Math.abs(totalDifferenceUs(path)), Math.abs(path.differenceUs));
    if (aspect === 'duration' && sizeUs > noiseUs) kept.add(path);
    if (callDifference(path) !== 0 || errorDifference(path) !== 0) kept.add(path);
    if (kept.has(path) && path.parent !== undefined) kept.add(paths[path.parent]);
  }
  return paths.filter((path) => kept.has(path));
}

function isWithin(path: CallPath, top: CallPath): boolean {
  return path.index > top.index && path.index <= top.index + top.descendantCount;
}

/** The paths that no collapsed one, given by its index, hides. */
function unfolded(paths: readonly CallPath[], collapsed: ReadonlySet<number>): CallPath[] {
  let fold: CallPath | undefined;
  return paths.filter((path) => {
    if (fold && isWithin(path, fold)) return false;
    if (collapsed.has(path.index)) fold = path;
    return true;
  });
}

/** Keeps a query, with its escapes, well within what an address can hold. */
const MAX_NAMES_LENGTH = 500;

/**
 * For the spans of the same service and operation, with a wildcard for each id in its name. Undefined
 * if the names are too long to ask for.
 */
export function similarSpansQuery(
  { service, span }: SpanNode,
  keepsIds = false,
): string | undefined {
  if (service.length + span.name.length > MAX_NAMES_LENGTH) return undefined;
  const pattern = namePatternOf(span.name);
  const operation =
    keepsIds || pattern === span.name
      ? fieldTermOf('operation', span.name)
      : `operation=${formatPattern(pattern.split(ID_PLACEHOLDER))}`;
  return `${fieldTermOf('service', service)} ${operation}`;
}

/** Opens the slowest of the path's spans in one trace, and marks the others. */
export function addressOfSpans(tree: TraceTree, path: CallPath, spans: PathSpans): string {
  const node = tree.nodes[spans.slowest.node];
  const q = spans.count > 1 ? similarSpansQuery(node, !path.isPattern) : undefined;
  return tracePath(tree.traceId, { span: spanKeysOf(tree).keyOf(node), q });
}

/** An address names this many collapsed paths at most: the latest. */
const MAX_IN_ADDRESS = 100;

export interface PathRows {
  readonly rows: readonly CallPath[];
  readonly cursorRow: number;
  /** Changes whenever the cursor is put somewhere, even where it already was. */
  readonly choice: object;
  /** Undefined for a path with nothing under it. */
  isExpanded(path: CallPath): boolean | undefined;
  toggle(path: CallPath): void;
  /** Puts the cursor on a path, and expands what hides it. */
  select(path: CallPath): void;
}

/**
 * The cursor and the folds are kept in the address, so that Back from a span returns to its row.
 * @param shown those of `all` that are not hidden as unchanged
 */
export function usePathRows(
  all: readonly CallPath[],
  shown: readonly CallPath[],
  { key, parameters }: HistoryEntry,
): PathRows {
  const linkedChoice = (): { index: number } => ({ index: Number(parameters.get('path')) || 0 });
  const linkedFolds = (): ReadonlySet<number> => {
    const indexes = parameters.get('fold')?.split(',').map(Number);
    return new Set(indexes?.filter((index) => all[index]));
  };
  const [choice, setChoice] = useState(linkedChoice);
  const [collapsed, setCollapsed] = useState(linkedFolds);
  useLayoutEffect(() => {
    setChoice(linkedChoice());
    setCollapsed(linkedFolds());
  }, [key]);

  const parents = useMemo(() => new Set(shown.map(({ parent }) => parent)), [shown]);
  const rows = useMemo(() => unfolded(shown, collapsed), [shown, collapsed]);
  // When the chosen path is hidden, the cursor is on the row before it.
  const cursorRow = Math.max(0, firstWhere(rows, ({ index }) => index > choice.index) - 1);

  function collapseOnly(indexes: readonly number[]): void {
    setCollapsed(new Set(indexes));
    correctAddress(addressWith({ fold: indexes.slice(-MAX_IN_ADDRESS).join(',') }));
  }

  function select(path: CallPath): void {
    const apart = [...collapsed].filter((index) => !isWithin(path, all[index]));
    if (apart.length < collapsed.size) collapseOnly(apart);
    setChoice({ index: path.index });
    correctAddress(addressWith({ path: String(path.index) }));
  }

  function toggle({ index }: CallPath): void {
    const others = [...collapsed].filter((each) => each !== index);
    collapseOnly(collapsed.has(index) ? others : [...others, index]);
  }

  const isExpanded = ({ index }: CallPath): boolean | undefined =>
    parents.has(index) ? !collapsed.has(index) : undefined;
  return { rows, cursorRow, choice, isExpanded, toggle, select };
}
