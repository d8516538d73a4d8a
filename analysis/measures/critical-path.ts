import { largestOf } from '../aggregate';
import { durationUsOf } from '../span-facts';
import { endUsOf, type SpanNode, type TraceTree } from '../tree';
import { awaitedChildren } from './awaited-children';

export interface Segment {
  /** An index in `TraceTree.nodes`. */
  readonly node: number;
  readonly startUs: number;
  readonly endUs: number;
}

export interface CriticalPath {
  /** The longest true root, or failing that the longest span whose parent is missing. */
  readonly root: SpanNode;
  /** In order of time. They tile the root's duration, and none is empty. */
  readonly segments: readonly Segment[];
  /** By node index: the sum of its own segments. */
  readonly ownUs: Float64Array;
  /** By node index: the sum of its own segments and of its descendants'. */
  readonly subtreeUs: Float64Array;
}

/**
 * What the root was waiting for at each moment. From a span's end it walks back: to the child that
 * ended last, from that child's start to the child that ended nearest to then, and so on. Time
 * between those children is the span's own.
 *
 *     root  0 ────────────────────── 100     root 0–10, a 10–40, root 40–45, c 45–95, root 95–100
 *     a       10 ── 40
 *     b               45 ── 70               b ran beside c, and to speed it up would gain nothing
 *     c               45 ──────── 95
 *
 * @param tree with at least one span
 */
export function criticalPath(tree: TraceTree): CriticalPath {
  const root = mainRoot(tree);
  const segments: Segment[] = [];
  const ownUs = new Float64Array(tree.nodes.length);
  const subtreeUs = new Float64Array(tree.nodes.length);

  const stack = [stretchOf(root, root.startUs, endUsOf(root))];
  for (let stretch = stack.pop(); stretch; stretch = stack.pop()) {
    const { node, startUs, endUs } = stretch;
    subtreeUs[node] = endUs - startUs;
    let cursorUs = endUs;
    const keepBackTo = (fromUs: number): void => {
      if (fromUs >= cursorUs) return;
      segments.push({ node, startUs: fromUs, endUs: cursorUs });
      ownUs[node] += cursorUs - fromUs;
    };
    for (const child of chainWithin(stretch, awaitedChildren(tree, tree.nodes[node]))) {
      keepBackTo(child.endUs);
      stack.push(child);
      cursorUs = child.startUs;
    }
    keepBackTo(startUs);
  }
  return { root, segments: segments.sort((a, b) => a.startUs - b.startUs), ownUs, subtreeUs };
}

export function mainRoot({ nodes }: TraceTree): SpanNode {
  const tops = nodes.filter((node) => !node.parent);
  const roots = tops.filter((node) => !node.detached);
  return largestOf(roots.length > 0 ? roots : tops, durationUsOf);
}

function stretchOf(node: SpanNode, fromUs: number, toUs: number): Segment {
  return {
    node: node.index,
    startUs: Math.max(fromUs, node.startUs),
    endUs: Math.min(toUs, endUsOf(node)),
  };
}

/** The children that ran one after another up to the end of the stretch, latest first. */
function chainWithin({ startUs, endUs }: Segment, children: readonly SpanNode[]): Segment[] {
  const candidates = children
    .map((child) => stretchOf(child, startUs, endUs))
    .filter((child) => child.endUs > child.startUs)
    .sort((a, b) => b.endUs - a.endUs || a.startUs - b.startUs);
  const chain: Segment[] = [];
  let [cursorUs, next] = [endUs, 0];
  while (next < candidates.length) {
    // One that is still running at the cursor may lead up to it, if most of it is done by then.
    let running: Segment | undefined;
    for (; next < candidates.length && candidates[next].endUs > cursorUs; next++) {
      const child = candidates[next];
      if (cursorUs - child.startUs > child.endUs - cursorUs) running = child;
    }
    const ended: Segment | undefined = candidates[next];
    if (running && (!ended || running.endUs - cursorUs < cursorUs - ended.endUs)) {
      chain.push({ ...running, endUs: cursorUs });
    } else if (ended) {
      chain.push(candidates[next++]);
    } else break;
    cursorUs = chain[chain.length - 1].startUs;
  }
  return chain;
}
