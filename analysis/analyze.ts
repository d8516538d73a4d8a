import { groupBy } from './aggregate';
import { costFindings } from './findings/costs';
import { type Finding, keyOf, label, MAX_SPANS } from './findings/finding';
import { formatCount } from './format';
import type { Failure } from './measures/failures';
import { type Measures, measure } from './measures/measures';
import { pointerTo } from './span-facts';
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

const MAX_FAILURES = 3;

/** Failures that had an effect, then costs by size, then the rest. A healthy trace has none. */
function findingsOf(tree: TraceTree, measures: Measures): Finding[] {
  const failures = groupBy(measures.failures, ({ origin, outcome }) => outcome + keyOf(origin));
  const isRetried = (group: Failure[]): boolean => group[0].outcome === 'retried';
  const shown = failures.slice(0, MAX_FAILURES);
  return [
    ...shown.filter((group) => !isRetried(group)).map(failureFinding),
    ...costFindings(tree, measures),
    ...shown.filter(isRetried).map(failureFinding),
    ...missingParentFindings(tree),
  ];
}

function failureFinding(alike: Failure[]): Finding {
  const [{ origin, message, reached, propagatedCount, outcome }] = alike;
  const times = alike.length > 1 ? ` ${formatCount(alike.length, 'time')}` : '';
  const reason = message ? `: ${message.replace(/\.$/, '')}` : '';
  const spread = `It spread through ${formatCount(propagatedCount, 'span')} to`;
  const effect = {
    'reached-root': propagatedCount > 0 ? ` ${spread} the root.` : '',
    contained: propagatedCount > 0 ? ` ${spread} ${label(reached)}.` : ' It did not spread.',
    retried: ' A retry succeeded.',
  }[outcome];
  return {
    kind: 'failure',
    text: `${label(origin)} failed${times}${reason}.${effect}`,
    spans: alike.slice(0, MAX_SPANS).map((failure) => failure.origin),
  };
}

function missingParentFindings({ nodes }: TraceTree): Finding[] {
  // A lone orphan at the top is no loss: the caller is simply not traced here.
  const orphans = nodes.filter(({ detached, index }) => detached === 'orphan' && index > 0);
  if (orphans.length === 0) return [];
  const count = orphans.length + Number(nodes[0].detached === 'orphan');
  const text = `The parent of ${formatCount(count, 'span')} is missing, so this may be only part of the trace.`;
  return [{ kind: 'missing-parent', text, spans: orphans.slice(0, MAX_SPANS).map(pointerTo) }];
}
