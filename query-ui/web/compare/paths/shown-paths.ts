import type { CallPath, PathSpans } from '../../../../analysis/compare/call-paths';
import { type Comparison, callDifference } from '../../../../analysis/compare/compare';
import { mainCauses } from '../../../../analysis/compare/describe';
import { durationUsOf } from '../../../../analysis/span-facts';
import type { SpanNode, TraceTree } from '../../../../analysis/tree';
import { fieldTermOf } from '../../../../query-language/print';
import { tracePath } from '../../navigation/routes';

export type Aspect = 'duration' | 'structure';

/** No two durations are equal. A difference below this share of the longer trace is noise. */
const NOISE_SHARE = 0.01;

/** How much longer b spent on the path, in all its calls and whether or not anything waited. */
export function totalDifferenceUs({ a, b }: CallPath): number {
  return (b?.totalUs ?? 0) - (a?.totalUs ?? 0);
}

export function errorDifference({ a, b }: CallPath): number {
  return (b?.errorCount ?? 0) - (a?.errorCount ?? 0);
}

export function noiseUsOf({ roots }: Comparison): number {
  return NOISE_SHARE * Math.max(durationUsOf(roots.a), durationUsOf(roots.b));
}

/** The paths that changed, with those that lead to them. */
export function changedPaths(comparison: Comparison, aspect: Aspect): CallPath[] {
  const { paths } = comparison;
  const noiseUs = noiseUsOf(comparison);
  // What is listed above the tree can always be shown in it.
  const kept = new Set(aspect === 'duration' ? mainCauses(comparison).listed : []);
  for (const path of paths.toReversed()) {
    const sizeUs = Math.max(Math.abs(totalDifferenceUs(path)), Math.abs(path.differenceUs));
    if (aspect === 'duration' && sizeUs > noiseUs) kept.add(path);
    if (callDifference(path) !== 0 || errorDifference(path) !== 0) kept.add(path);
    if (kept.has(path) && path.parent !== undefined) kept.add(paths[path.parent]);
  }
  return paths.filter((path) => kept.has(path));
}

export function isWithin(path: CallPath, top: CallPath): boolean {
  return path.index > top.index && path.index <= top.index + top.descendantCount;
}

/** The paths that no collapsed one, given by its index, hides. */
export function unfolded(paths: readonly CallPath[], collapsed: ReadonlySet<number>): CallPath[] {
  let fold: CallPath | undefined;
  return paths.filter((path) => {
    if (fold && isWithin(path, fold)) return false;
    if (collapsed.has(path.index)) fold = path;
    return true;
  });
}

/** Keeps a query, with its escapes, well within what an address can hold. */
const MAX_NAMES_LENGTH = 500;

/** For the spans of the same service and operation, unless their names are too long to ask for. */
export function sameOperationQuery({ service, span }: SpanNode): string | undefined {
  if (service.length + span.name.length > MAX_NAMES_LENGTH) return undefined;
  return `${fieldTermOf('service', service)} ${fieldTermOf('operation', span.name)}`;
}

/** Opens the first of the spans, and marks the others. */
export function addressOfSpans(tree: TraceTree, { spanId, node, count }: PathSpans): string {
  const q = count > 1 ? sameOperationQuery(tree.nodes[node]) : undefined;
  return tracePath(tree.traceId, { span: spanId, q });
}
