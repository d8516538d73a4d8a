import type { Finding } from './findings/finding';
import { findingsOf } from './findings/findings';
import { type Measures, measure } from './measures/measures';
import type { TraceTree } from './tree';

/** All that is known of one trace, with no list cut. `analysisReport` makes JSON of it. */
export interface Analysis extends Measures {
  readonly findings: readonly Finding[];
}

/** @param tree with at least one span */
export function analyze(tree: TraceTree): Analysis {
  const measures = measure(tree);
  return { ...measures, findings: findingsOf(tree, measures) };
}
