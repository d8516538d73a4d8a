import type { CallPath } from '../../../../analysis/compare/call-paths';
import { type Comparison, callDifference } from '../../../../analysis/compare/compare';
import { mainCauses } from '../../../../analysis/compare/wording';
import { durationUsOf } from '../../../../analysis/span-facts';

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
