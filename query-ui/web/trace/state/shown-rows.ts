import { firstWhere } from '../../../../analysis/aggregate';
import type { CriticalPath } from '../../../../analysis/measures/critical-path';
import { isWithin, type SpanNode, type TraceTree, visibleNodes } from '../../../../analysis/tree';

export interface ShownRows {
  /** In the tree's order, and never none. */
  readonly rows: readonly SpanNode[];
  /** Undefined for a row that has no rows to show below it. */
  isExpanded(node: SpanNode): boolean | undefined;
}

export function treeRows(tree: TraceTree, collapsed: ReadonlySet<SpanNode>): ShownRows {
  return {
    rows: visibleNodes(tree, collapsed),
    isExpanded: (node) => (node.descendantCount > 0 ? !collapsed.has(node) : undefined),
  };
}

/** A plain list, in which nothing collapses. The opened span has a row even if it does not match. */
export function matchRows(matches: readonly SpanNode[], opened: SpanNode | undefined): ShownRows {
  const position = opened ? firstWhere(matches, ({ index }) => index >= opened.index) : 0;
  const isListed = !opened || matches[position] === opened;
  return {
    rows: isListed ? matches : matches.toSpliced(position, 0, opened),
    isExpanded: () => undefined,
  };
}

/** The spans on the critical path, and the opened span with those above it. */
export function criticalRows(
  tree: TraceTree,
  collapsed: ReadonlySet<SpanNode>,
  { root, subtreeUs }: CriticalPath,
  opened: SpanNode | undefined,
): ShownRows {
  const isKept = (node: SpanNode): boolean =>
    node === root || subtreeUs[node.index] > 0 || (!!opened && isWithin(opened, node));
  const parents = new Set(tree.nodes.filter(isKept).map(({ parent }) => parent));
  return {
    rows: visibleNodes(tree, collapsed).filter(isKept),
    isExpanded: (node) => (parents.has(node) ? !collapsed.has(node) : undefined),
  };
}

/** Counts each of these spans that has no row at the nearest row above it in the tree. */
export function countHidden(
  { nodes }: TraceTree,
  rows: readonly SpanNode[],
  spans: readonly SpanNode[],
): Map<SpanNode, number> {
  const counts = new Map<SpanNode, number>();
  if (spans.length === 0) return counts;
  const rowAt = new Array<SpanNode | undefined>(nodes.length);
  for (const row of rows) rowAt[row.index] = row;
  for (const { index, parent } of nodes) rowAt[index] ??= parent && rowAt[parent.index];
  for (const span of spans) {
    const row = rowAt[span.index];
    if (row && row !== span) counts.set(row, (counts.get(row) ?? 0) + 1);
  }
  return counts;
}
