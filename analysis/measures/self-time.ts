import { durationUsOf, pointerTo, type SpanPointer } from '../span-facts';
import { endUsOf, type SpanNode, type TraceTree } from '../tree';
import type { CriticalPath } from './critical-path';

/** For each node, by its index: its duration, less the time in which one of its children ran. */
export function selfTimesUs(tree: TraceTree): Float64Array {
  const times = new Float64Array(tree.nodes.length);
  forEachUncovered(tree, (node, startUs, endUs) => {
    times[node.index] += endUs - startUs;
  });
  return times;
}

/** @param after the child that ended last before the interval; `before` is the one that ends it */
type Visit = (
  node: SpanNode,
  startUs: number,
  endUs: number,
  after: SpanNode | undefined,
  before: SpanNode | undefined,
) => void;

/**
 * Visits each interval of a span in which none of its children ran.
 *
 *     span      0 ──────────────────── 100
 *     children    10 ── 40      90 ────── 120
 *                    30 ── 50
 *     visited   0–10 and 50–90
 */
function forEachUncovered({ nodes }: TraceTree, visit: Visit): void {
  for (const node of nodes) {
    const endUs = endUsOf(node);
    const last = node.index + node.descendantCount;
    let coveredToUs = node.startUs;
    let after: SpanNode | undefined;
    for (let index = node.index + 1; index <= last; index += nodes[index].descendantCount + 1) {
      const child = nodes[index];
      if (child.startUs >= endUs) break;
      if (child.startUs > coveredToUs) visit(node, coveredToUs, child.startUs, after, child);
      if (endUsOf(child) >= coveredToUs) [coveredToUs, after] = [endUsOf(child), child];
    }
    if (endUs > coveredToUs) visit(node, coveredToUs, endUs, after, undefined);
  }
}

/** Of the root's duration. Every span has shorter gaps around its children. */
const MIN_SHARE = 0.01;

/** An interval of a span that has children, in which none of them ran. */
export interface Gap {
  readonly span: SpanPointer;
  readonly startUs: number;
  readonly durationUs: number;
  /** The child that ended last before it. Absent at the span's start. */
  readonly after?: SpanPointer;
  /** The child that ends it. Absent at the span's end. */
  readonly before?: SpanPointer;
}

/** The longest first. A truncated trace has none, since an omitted span may have run in any of them. */
export function findGaps(tree: TraceTree, path: CriticalPath): Gap[] {
  if (tree.omittedSpanCount > 0) return [];
  const leastUs = durationUsOf(path.root) * MIN_SHARE;
  const gaps: Gap[] = [];
  forEachUncovered(tree, (node, startUs, endUs, after, before) => {
    // A span with no child inside it is a leaf, whose time is its own work.
    if (endUs - startUs < leastUs || !(after || before)) return;
    gaps.push({
      span: pointerTo(node),
      startUs,
      durationUs: endUs - startUs,
      after: after && pointerTo(after),
      before: before && pointerTo(before),
    });
  });
  return gaps.sort((a, b) => b.durationUs - a.durationUs);
}
