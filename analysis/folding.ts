import { groupBy, largestOf, sumOf } from './aggregate';
import type { Analysis } from './analyze';
import { callShapeOf } from './measures/repeats';
import { durationUsOf, pairKey } from './span-facts';
import { childrenOf, isWithin, type SpanNode, type TraceTree } from './tree';

const MIN_FOLDED_CALLS = 8;
const MAX_FAILED_CALLS = 3;
const MAX_SPANS = 100;
/** Of a span that a finding names, so that it is not shown out of nowhere. */
const ANCESTORS_KEPT = 3;

/** One span, or the spans in a row that one line stands for. */
export interface Row {
  readonly nodes: readonly SpanNode[];
  readonly folded: boolean;
}

/** The spans worth a line, in the tree's order, and between them one row for each run of others. */
export function foldedRows(tree: TraceTree, { findings, path }: Analysis): Row[] {
  const named = findings.map(({ spans }) => tree.nodes[spans[0].node]).concat(path.root);
  const kept = new Set<SpanNode>();
  for (const node of named) {
    let at: SpanNode | undefined = node;
    for (; at && at.depth >= node.depth - ANCESTORS_KEPT; at = at.parent) kept.add(at);
  }
  const importanceOf = (node: SpanNode): number =>
    (path.subtreeUs[node.index] + durationUsOf(node)) * (node.failed ? 2 : 1);
  const heaviestFirst = outsideRepeats(tree, named).sort(
    (a, b) => importanceOf(b) - importanceOf(a) || a.depth - b.depth,
  );
  for (const node of heaviestFirst) if (kept.size < MAX_SPANS) kept.add(node);

  const rows: { nodes: SpanNode[]; folded: boolean }[] = [];
  for (const node of tree.nodes) {
    const last = rows.at(-1);
    if (last?.folded && !kept.has(node)) last.nodes.push(node);
    else rows.push({ nodes: [node], folded: !kept.has(node) });
  }
  // To fold one span saves no line.
  return rows.map(({ nodes }) => ({ nodes, folded: nodes.length > 1 }));
}

export function similarityKey(tree: TraceTree, node: SpanNode): string {
  return pairKey(node.service, callShapeOf(tree, node));
}

/** Of many like siblings, only the first and those that stand out, each with all below it. */
export function outsideRepeats(tree: TraceTree, named: readonly SpanNode[]): SpanNode[] {
  const holdsNamed = (top: SpanNode): boolean => named.some((node) => isWithin(node, top));
  const hidden = new Set<SpanNode>();
  const hideRepeats = (siblings: SpanNode[]): void => {
    if (siblings.length < MIN_FOLDED_CALLS) return;
    for (const alike of groupBy(siblings, (node) => similarityKey(tree, node))) {
      if (alike.length < MIN_FOLDED_CALLS) continue;
      const failed = alike.filter((node) => node.failed || node.hasFailedDescendant);
      const notable = [alike[0], ...failed.slice(0, MAX_FAILED_CALLS)];
      const longest = largestOf(alike, durationUsOf);
      if (durationUsOf(longest) > (2 * sumOf(alike, durationUsOf)) / alike.length)
        notable.push(longest);
      for (const node of alike) if (!notable.includes(node) && !holdsNamed(node)) hidden.add(node);
    }
  };

  hideRepeats(tree.nodes.filter((node) => !node.parent));
  const outside: SpanNode[] = [];
  for (let index = 0; index < tree.nodes.length; index++) {
    const node = tree.nodes[index];
    if (hidden.has(node)) index += node.descendantCount;
    else {
      outside.push(node);
      hideRepeats(childrenOf(tree, node));
    }
  }
  return outside;
}
