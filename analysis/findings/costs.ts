import { groupBy, largestOf, sumOf } from '../aggregate';
import { clipped, formatCount, formatDuration, formatShare } from '../format';
import type { CriticalPath } from '../measures/critical-path';
import type { Gap } from '../measures/gaps';
import type { Measures } from '../measures/measures';
import type { Repeat } from '../measures/repeats';
import { durationUsOf, kindOf, pairKey, pointerTo } from '../span-facts';
import type { TraceTree } from '../tree';
import { type Finding, keyOf, label, MAX_SPANS, quoted } from './finding';

const MAX_COSTS = 4;
/** A cost is reported once it reaches both this time and this share of the root's duration. */
const REPORTING_THRESHOLDS = {
  repeat: { us: 5000, share: 0.1 },
  gap: { us: 20_000, share: 0.3 },
  bottleneck: { us: 50_000, share: 0.5 },
};
/** A loop this long will be expensive once its calls are slower, however quick they are today. */
const LONG_LOOP_CALLS = 20;

/** Where time is lost, the largest first. */
export function costFindings(tree: TraceTree, measures: Measures): Finding[] {
  const largest = (findings: Finding[]): Finding[] =>
    findings.sort((a, b) => (b.costUs ?? 0) - (a.costUs ?? 0)).slice(0, MAX_COSTS);
  const known = largest(repeatFindings(tree, measures).concat(gapFindings(tree, measures)));
  return largest(known.concat(bottleneckFindings(tree, measures, known)));
}

function repeatFindings({ nodes }: TraceTree, { repeats, path }: Measures): Finding[] {
  const sameLoop = ({ parent, shape }: Repeat): string => pairKey(keyOf(parent), shape);
  const awaitedSavingUs = (repeat: Repeat): number =>
    Math.max(
      0,
      sumOf(repeat.nodes, (node) => path.subtreeUs[node]) - (repeat.totalUs - repeat.savableUs),
    );
  return groupBy(repeats, sameLoop).flatMap((alike): Finding[] => {
    const [{ parent, shape, count, totalUs, savableUs, nodes: calls }] = alike;
    // Loops that run side by side do not add up, but their parts of the critical path do.
    const costUs = Math.max(savableUs, sumOf(alike, awaitedSavingUs));
    if (count < LONG_LOOP_CALLS && !isReportable('repeat', costUs, path)) return [];
    const others =
      alike.length > 1 ? ` So it does in ${formatCount(alike.length - 1, 'more place')}.` : '';
    const text =
      `${label(parent)} makes ${formatCount(count, 'call')} of "${clipped(shape, 100)}" one after ` +
      `another (N+1), in ${formatDuration(totalUs)}.${others} ` +
      `Batched or in parallel, they could take up to ${formatDuration(costUs)} less.`;
    const spans = calls.slice(0, MAX_SPANS).map((index) => pointerTo(nodes[index]));
    return [{ kind: 'repeat', text, spans, costUs }];
  });
}

function gapFindings({ nodes }: TraceTree, { gaps, path, selfUs }: Measures): Finding[] {
  return groupBy(gaps, ({ span }) => span.node).flatMap(([longest]): Finding[] => {
    const { span, after, before } = longest;
    const costUs = Math.min(selfUs[span.node], path.ownUs[span.node]);
    if (!isReportable('gap', costUs, path)) return [];
    const part =
      longest.durationUs < costUs * 0.9 ? `${formatDuration(longest.durationUs)} of it ` : '';
    const isRemote = kindOf(nodes[(before ?? after ?? span).node]) === 'server';
    const text =
      `${label(span)} spends ${costOf(costUs, path)} that no child accounts for, ` +
      `${part}${describeGap(longest)}.${isRemote ? ' That may be the network, or a queue.' : ''}`;
    return [{ kind: 'gap', text, spans: [span], costUs }];
  });
}

function describeGap({ after, before }: Gap): string {
  const [earlier, later] = [after, before].map((child) => child && quoted(child.operation));
  if (earlier && later) return `between ${earlier} and ${later}`;
  return earlier ? `after ${earlier}` : `before ${later}`;
}

/** The one operation that most of the time went to, unless another finding has said so. */
function bottleneckFindings({ nodes }: TraceTree, measures: Measures, known: Finding[]): Finding[] {
  const { operations, repeats, path } = measures;
  const heaviest = largestOf(operations, ({ criticalUs }) => criticalUs);
  const costUs = Math.min(heaviest.criticalUs, heaviest.selfUs);
  if (operations.length === 1 || !isReportable('bottleneck', costUs, path)) return [];
  const containsHeaviest = (node: number): boolean =>
    heaviest.node >= node && heaviest.node <= node + nodes[node].descendantCount;
  const isKnown = known.some(({ kind, spans, costUs: knownUs = 0 }) => {
    if (kind === 'gap') return spans[0].node === heaviest.node;
    if (knownUs < costUs / 2) return false;
    return repeats.some(
      ({ first, nodes }) => first.node === spans[0].node && nodes.some(containsHeaviest),
    );
  });
  if (isKnown) return [];
  const calls = heaviest.spanCount > 1 ? `, over ${formatCount(heaviest.spanCount, 'span')}` : '';
  const text = `Most of the time goes to ${label(heaviest)}: ${costOf(costUs, path)}${calls}.`;
  return [{ kind: 'bottleneck', text, spans: [pointerTo(nodes[heaviest.node])], costUs }];
}

function isReportable(
  kind: keyof typeof REPORTING_THRESHOLDS,
  us: number,
  { root }: CriticalPath,
): boolean {
  return (
    us >=
    Math.max(REPORTING_THRESHOLDS[kind].us, durationUsOf(root) * REPORTING_THRESHOLDS[kind].share)
  );
}

function costOf(us: number, { root }: CriticalPath): string {
  return `${formatDuration(us)} (${formatShare(us / durationUsOf(root))})`;
}
