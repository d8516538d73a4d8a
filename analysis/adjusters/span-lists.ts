import type { Span } from '../../proto/span';
import { WARNING_KEY } from '../../proto/warnings';
import { groupBy } from '../aggregate';

export function compare<Key extends string | bigint>(a: Key, b: Key): number {
  if (a === b) return 0;
  return a < b ? -1 : 1;
}

export function byStart(a: Span, b: Span): number {
  return compare(a.startTimeNs, b.startTimeNs);
}

/** Each set of two or more spans that have one id. */
export function duplicateIdGroups(spans: readonly Span[]): Span[][] {
  return groupBy(spans, ({ spanId }) => spanId).filter(({ length }) => length > 1);
}

/** Unlike `addWarning`, leaves alone a list of attributes that other spans may share. */
export function warn(span: Span, warning: string): void {
  span.attributes = [...span.attributes, { key: WARNING_KEY, value: warning }];
}

interface TreeNode {
  readonly span: Span;
  parent: TreeNode | undefined;
  /** 0 for a root, an orphan, and the span at which a cycle was cut. */
  depth: number;
}

const UNSEEN = -1;
const CLIMBING = -2;

/** Every span once, each after its parent. */
export function parentsFirst(spans: readonly Span[]): TreeNode[] {
  const nodes = spans
    .toSorted(byStart)
    .map((span): TreeNode => ({ span, parent: undefined, depth: UNSEEN }));

  // As in the UI: of spans with one id, a child gets the last to start before it, or else the first.
  const nodeById = new Map<string, TreeNode>();
  for (const node of nodes.toReversed()) nodeById.set(node.span.spanId, node);
  const hasClashes = nodeById.size < nodes.length;
  for (const node of nodes) {
    node.parent = nodeById.get(node.span.parentSpanId);
    if (hasClashes) nodeById.set(node.span.spanId, node);
  }

  // Climb to a span that is already listed, then list the path from the top down.
  const ordered: TreeNode[] = [];
  const path: TreeNode[] = [];
  for (const start of nodes) {
    for (let node: TreeNode | undefined = start; node?.depth === UNSEEN; node = node.parent) {
      node.depth = CLIMBING;
      path.push(node);
      if (node.parent?.depth === CLIMBING) node.parent = undefined;
    }
    for (let node = path.pop(); node; node = path.pop()) {
      node.depth = node.parent ? node.parent.depth + 1 : 0;
      ordered.push(node);
    }
  }
  return ordered;
}
