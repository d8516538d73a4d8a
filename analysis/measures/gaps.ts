import { forEachUncovered } from '../self-time';
import { durationUsOf, pointerTo, type SpanPointer } from '../span-facts';
import type { TraceTree } from '../tree';
import type { CriticalPath } from './critical-path';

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

/** The longest first. */
export function findGaps(tree: TraceTree, path: CriticalPath): Gap[] {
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
