import { type Finding, findingsOf } from './findings';
import { type Breakdown, breakDown } from './measures/breakdown';
import { type CriticalPath, criticalPath } from './measures/critical-path';
import { type Failure, findFailures } from './measures/failures';
import { findRepeats, type Repeat } from './measures/repeats';
import { findGaps, type Gap, selfTimesUs } from './measures/self-time';
import type { TraceTree } from './tree';

/** What the findings are drawn from. */
export interface Measures extends Breakdown {
  readonly path: CriticalPath;
  /** By node index. */
  readonly selfUs: Float64Array;
  readonly failures: readonly Failure[];
  readonly repeats: readonly Repeat[];
  readonly gaps: readonly Gap[];
}

/** All that is known of one trace, with no list cut. `analysisReport` makes JSON of it. */
export interface Analysis extends Measures {
  readonly findings: readonly Finding[];
}

/** @param tree with at least one span */
export function analyze(tree: TraceTree): Analysis {
  const path = criticalPath(tree);
  const selfUs = selfTimesUs(tree);
  const measures = {
    path,
    selfUs,
    ...breakDown(tree, selfUs, path),
    failures: findFailures(tree),
    repeats: findRepeats(tree),
    gaps: findGaps(tree, path),
  };
  return { ...measures, findings: findingsOf(tree, measures) };
}
