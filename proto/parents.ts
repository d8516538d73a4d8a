import type { Reference } from './jaeger/conventions';
import { references } from './jaeger/from-model';
import type { Span } from './span';

/** Why a span that names a parent is shown without one. */
export type Detachment = 'orphan' | 'cycle';

export const NO_PARENT = -1;

/**
 * The one parent rule: a span's first reference into its own trace.
 * @param spans in order of start
 * @returns for each span, the position of its parent; following these always ends at `NO_PARENT`
 */
export function findParents(spans: readonly Span[]): {
  parents: Int32Array;
  detached: Map<number, Detachment>;
} {
  const parents = new Int32Array(spans.length).fill(NO_PARENT);
  const detached = new Map<number, Detachment>();

  // Of spans that share an id, a child gets the last one to start before it, or else the first.
  const indexById = new Map<string, number>();
  for (let index = spans.length - 1; index >= 0; index--) indexById.set(spans[index].spanId, index);
  spans.forEach((span, index) => {
    const parentId = span.parentSpanId || parentReference(span)?.spanId;
    const parent = parentId ? indexById.get(parentId) : undefined;
    if (parent !== undefined) parents[index] = parent;
    else if (parentId) detached.set(index, 'orphan');
    indexById.set(span.spanId, index);
  });

  // A walk up the parents that returns to its own path has found a cycle. Each span is walked once.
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

/** A cycle is cut at a link, such as a root's to its own descendant, or else at its earliest span. */
function weakestInCycle(member: number, parents: Int32Array, spans: readonly Span[]): number {
  const strength = (index: number): number =>
    parentReference(spans[index])?.childOf ? spans.length + index : index;
  let weakest = member;
  for (let at = parents[member]; at !== member; at = parents[at]) {
    if (strength(at) < strength(weakest)) weakest = at;
  }
  return weakest;
}
