import { criticalPath } from '../measures/critical-path';
import { durationUsOf } from '../span-facts';
import type { SpanNode, TraceTree } from '../tree';
import { alignCallPaths, type CallPath } from './call-paths';

/** How trace b differs from trace a. `comparisonReport` makes JSON of it. */
export interface Comparison {
  /** The spans whose durations are compared. */
  readonly roots: { readonly a: SpanNode; readonly b: SpanNode };
  /** How much longer the root of b took. The paths' own differences add up to it. */
  readonly differenceUs: number;
  readonly paths: readonly CallPath[];
  /** Paths that b has more calls on, unless that only follows from the path above. */
  readonly added: readonly CallPath[];
  readonly removed: readonly CallPath[];
  /** The paths that have a difference of their own, the largest first, whatever its sign. */
  readonly causes: readonly CallPath[];
}

/** Each tree must have at least one span. */
export function compareTraces(a: TraceTree, b: TraceTree): Comparison {
  const [pathA, pathB] = [criticalPath(a), criticalPath(b)];
  const paths = alignCallPaths({ tree: a, path: pathA }, { tree: b, path: pathB });
  const changed = paths
    .filter((path) =>
      hasOwnChange(path, path.parent === undefined ? undefined : paths[path.parent]),
    )
    .sort((x, y) => Math.abs(y.subtreeDifferenceUs) - Math.abs(x.subtreeDifferenceUs));
  return {
    roots: { a: pathA.root, b: pathB.root },
    differenceUs: durationUsOf(pathB.root) - durationUsOf(pathA.root),
    paths,
    added: changed.filter((path) => callDifference(path) > 0),
    removed: changed.filter((path) => callDifference(path) < 0),
    causes: paths
      .filter(({ differenceUs }) => differenceUs !== 0)
      .sort((x, y) => Math.abs(y.differenceUs) - Math.abs(x.differenceUs)),
  };
}

/** How many more calls b makes on this path. */
export function callDifference({ a, b }: CallPath): number {
  return (b?.count ?? 0) - (a?.count ?? 0);
}

/** Ten more requests with one query each are one change, not two. So is a whole new subtree. */
function hasOwnChange(path: CallPath, parent: CallPath | undefined): boolean {
  if (callDifference(path) === 0) return false;
  if (!parent) return true;
  return (
    (path.a?.count ?? 0) * (parent.b?.count ?? 0) !== (path.b?.count ?? 0) * (parent.a?.count ?? 0)
  );
}
