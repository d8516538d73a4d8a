import { groupBy } from '../aggregate';
import { formatCount } from '../format';
import type { Failure } from '../measures/failures';
import type { Measures } from '../measures/measures';
import { pointerTo } from '../span-facts';
import type { TraceTree } from '../tree';
import { costFindings } from './costs';
import { type Finding, keyOf, label, MOST_SPANS } from './finding';

const MOST_FAILURES = 3;

/** Failures that had an effect, then costs by size, then the rest. A healthy trace has none. */
export function findingsOf(tree: TraceTree, measures: Measures): Finding[] {
  const failures = groupBy(measures.failures, ({ origin, outcome }) => outcome + keyOf(origin));
  const isRetried = (group: Failure[]): boolean => group[0].outcome === 'retried';
  const shown = failures.slice(0, MOST_FAILURES);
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
  const said = message ? `: ${message.replace(/\.$/, '')}` : '';
  const spread = `It spread through ${formatCount(propagatedCount, 'span')} to`;
  const effect = {
    'reached-root': propagatedCount > 0 ? ` ${spread} the root.` : '',
    contained: propagatedCount > 0 ? ` ${spread} ${label(reached)}.` : ' It did not spread.',
    retried: ' A retry succeeded.',
  }[outcome];
  return {
    kind: 'failure',
    text: `${label(origin)} failed${times}${said}.${effect}`,
    spans: alike.slice(0, MOST_SPANS).map((failure) => failure.origin),
  };
}

function missingParentFindings({ nodes }: TraceTree): Finding[] {
  // A lone orphan at the top is no loss: the caller is simply not traced here.
  const orphans = nodes.filter(({ detached, index }) => detached === 'orphan' && index > 0);
  if (orphans.length === 0) return [];
  const count = orphans.length + Number(nodes[0].detached === 'orphan');
  const text = `The parent of ${formatCount(count, 'span')} is missing, so this may be only part of the trace.`;
  return [{ kind: 'missing-parent', text, spans: orphans.slice(0, MOST_SPANS).map(pointerTo) }];
}
