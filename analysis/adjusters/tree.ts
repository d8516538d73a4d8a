import type { Span } from '../../proto/span';
import { byStart } from './span-lists';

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
  const holders = new Map<string, TreeNode>();
  for (const node of nodes.toReversed()) holders.set(node.span.spanId, node);
  const hasClashes = holders.size < nodes.length;
  for (const node of nodes) {
    node.parent = holders.get(node.span.parentSpanId);
    if (hasClashes) holders.set(node.span.spanId, node);
  }

  // Climb to a span that is already placed, then place the path from the top down.
  const placed: TreeNode[] = [];
  const path: TreeNode[] = [];
  for (const start of nodes) {
    for (let node: TreeNode | undefined = start; node?.depth === UNSEEN; node = node.parent) {
      node.depth = CLIMBING;
      path.push(node);
      if (node.parent?.depth === CLIMBING) node.parent = undefined;
    }
    for (let node = path.pop(); node; node = path.pop()) {
      node.depth = node.parent ? node.parent.depth + 1 : 0;
      placed.push(node);
    }
  }
  return placed;
}
