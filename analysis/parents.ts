import type { Reference } from '../proto/jaeger/conventions';
import { references } from '../proto/jaeger/from-model';
import type { Span } from '../proto/span';

/** Why a span that names a parent is shown without one. */
export type Detachment = 'orphan' | 'cycle';

export const NO_PARENT = -1;

interface Parentage {
  /** For each span, the position of its parent. Following these always ends at `NO_PARENT`. */
  readonly parents: Int32Array;
  readonly detached: Map<number, Detachment>;
}

/**
 * The one parent rule: a span's first reference into its own trace.
 * @param spans in order of start
 */
export function findParents(spans: readonly Span[]): Parentage {
  const parents = new Int32Array(spans.length).fill(NO_PARENT);
  const detached = new Map<number, Detachment>();

  // Of spans that share an id, a child gets the last one to start before it, or else the first.
  const holders = new Map<string, number>();
  for (let index = spans.length - 1; index >= 0; index--) holders.set(spans[index].spanId, index);
  spans.forEach((span, index) => {
    const parentId = span.parentSpanId || parentReference(span)?.spanId;
    const parent = parentId ? holders.get(parentId) : undefined;
    if (parent !== undefined) parents[index] = parent;
    else if (parentId) detached.set(index, 'orphan');
    holders.set(span.spanId, index);
  });

  // A climb that meets its own track has found a cycle. Each span is climbed through once.
  const climbedFrom = new Int32Array(spans.length).fill(-1);
  for (let start = 0; start < spans.length; start++) {
    let at = start;
    for (; at !== NO_PARENT && climbedFrom[at] < 0; at = parents[at]) climbedFrom[at] = start;
    if (at === NO_PARENT || climbedFrom[at] !== start) continue;
    const cut = weakestInCycle(at, parents, spans);
    parents[cut] = NO_PARENT;
    detached.set(cut, 'cycle');
  }
  return { parents, detached };
}

export function parentReference(span: Span): Reference | undefined {
  return references(span).find(({ traceId }) => traceId === span.traceId);
}

/** A mere link, as from a root to its own descendant, gives way first; then the earliest span. */
function weakestInCycle(member: number, parents: Int32Array, spans: readonly Span[]): number {
  const strength = (index: number): number =>
    parentReference(spans[index])?.childOf ? spans.length + index : index;
  let weakest = member;
  for (let at = parents[member]; at !== member; at = parents[at]) {
    if (strength(at) < strength(weakest)) weakest = at;
  }
  return weakest;
}
