import { type Finding, findingsOf, type Measures } from './findings';
import { breakDown } from './measures/breakdown';
import { criticalPath } from './measures/critical-path';
import { findFailures } from './measures/failures';
import { findOverhangs } from './measures/overhangs';
import { findRepeats } from './measures/repeats';
import { findGaps, selfTimesUs } from './measures/self-time';
import type { TraceTree } from './tree';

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
    overhangs: findOverhangs(tree),
  };
  return { ...measures, findings: findingsOf(tree, measures) };
}
