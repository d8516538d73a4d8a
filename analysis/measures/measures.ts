import { selfTimesUs } from '../self-time';
import type { TraceTree } from '../tree';
import { type Breakdown, breakDown } from './breakdown';
import { type CriticalPath, criticalPath } from './critical-path';
import { type Failure, findFailures } from './failures';
import { findGaps, type Gap } from './gaps';
import { findRepeats, type Repeat } from './repeats';

export interface Measures extends Breakdown {
  readonly path: CriticalPath;
  /** By node index. */
  readonly selfUs: Float64Array;
  readonly failures: readonly Failure[];
  readonly repeats: readonly Repeat[];
  readonly gaps: readonly Gap[];
}

/** @param tree with at least one span */
export function measure(tree: TraceTree): Measures {
  const path = criticalPath(tree);
  const selfUs = selfTimesUs(tree);
  return {
    path,
    selfUs,
    ...breakDown(tree, selfUs, path),
    failures: findFailures(tree),
    repeats: findRepeats(tree),
    gaps: findGaps(tree, path),
  };
}
