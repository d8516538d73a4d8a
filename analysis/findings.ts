import { groupBy, largestOf, sumOf } from './aggregate';
import { clipped, formatCount, formatDuration, formatShare } from './format';
import type { Breakdown } from './measures/breakdown';
import type { CriticalPath } from './measures/critical-path';
import type { Failure } from './measures/failures';
import type { Repeat } from './measures/repeats';
import type { Gap } from './measures/self-time';
import {
  durationUsOf,
  kindOf,
  type Named,
  pairKey,
  pointerTo,
  type SpanPointer,
} from './span-facts';
import { isWithin, type TraceTree } from './tree';

const MAX_SPANS = 10;

/** What the findings are drawn from. */
export interface Measures extends Breakdown {
  readonly path: CriticalPath;
  /** By node index. */
  readonly selfUs: Float64Array;
  readonly failures: readonly Failure[];
  readonly repeats: readonly Repeat[];
  readonly gaps: readonly Gap[];
}

export interface Finding {
  readonly kind: 'failure' | 'repeat' | 'gap' | 'bottleneck' | 'missing-parent';
  /** Plain sentences, with the spans' own text in them. */
  readonly text: string;
  /** Where to look: the first, and up to nine more like it. */
  readonly spans: readonly SpanPointer[];
  /** The time at stake. */
  readonly costUs?: number;
}

function keyOf({ service, operation }: Named): string {
  return pairKey(service, operation);
}

export function label({ service, operation }: Named): string {
  return `${quoted(operation)} in ${clipped(service, 60)}`;
}

function quoted(name: string): string {
  return `"${clipped(name, 80)}"`;
}

const MAX_FAILURES = 3;

/** Failures that had an effect, then costs by size, then the rest. A healthy trace has none. */
export function findingsOf(tree: TraceTree, measures: Measures): Finding[] {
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

const MAX_COSTS = 4;
/** A cost is reported once it reaches both this time and this share of the root's duration. */
const THRESHOLDS = {
  repeat: { us: 5000, share: 0.1 },
  gap: { us: 20_000, share: 0.3 },
  bottleneck: { us: 50_000, share: 0.5 },
};
/** A loop this long will be expensive once its calls are slower, however quick they are today. */
const LONG_LOOP_CALLS = 20;

/** Where time is lost, the largest first. */
function costFindings(tree: TraceTree, measures: Measures): Finding[] {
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
  const containsHeaviest = (node: number): boolean => isWithin(nodes[heaviest.node], nodes[node]);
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

function isReportable(kind: keyof typeof THRESHOLDS, costUs: number, path: CriticalPath): boolean {
  const { us, share } = THRESHOLDS[kind];
  return costUs >= Math.max(us, durationUsOf(path.root) * share);
}

function costOf(us: number, { root }: CriticalPath): string {
  return `${formatDuration(us)} (${formatShare(us / durationUsOf(root))})`;
}
