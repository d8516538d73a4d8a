import { failureMessageOf } from '../../proto/failure';
import { groupByKey } from '../aggregate';
import {
  durationUsOf,
  isBackground,
  kindOf,
  operationKey,
  pointerTo,
  type SpanPointer,
  showsFailure,
} from '../span-facts';
import { endUsOf, isWithin, type SpanNode, type TraceTree } from '../tree';
import { mainRoot } from './critical-path';
import { retriedSpans } from './retries';

/** Most severe first. */
const OUTCOMES = ['reached-root', 'contained', 'retried'] as const;

type Outcome = (typeof OUTCOMES)[number];

/** A failed span whose failure no span below it explains. */
export interface Failure {
  readonly origin: SpanPointer;
  readonly message?: string;
  /** The highest span that failed with it. The origin itself, if none did. */
  readonly reached: SpanPointer;
  /** How many spans above the origin failed with it. */
  readonly propagatedCount: number;
  readonly outcome: Outcome;
  /** False if it ended after `reached`, or a failure of another operation reached that span too. */
  readonly isSoleCause: boolean;
  /** The nearest failed span above `reached`, which this failure may or may not have caused. */
  readonly failedAbove?: SpanPointer;
  /** Set if the spans above it end at one whose parent is missing. */
  readonly isParentMissing?: true;
}

/** How far a failure at a span propagates. */
interface Propagation {
  /** The next failed ancestor that it propagates to. */
  readonly next?: SpanNode;
  /** The highest failed span that it reaches. */
  readonly top?: SpanNode;
  readonly propagatedCount: number;
  readonly retried: boolean;
}

/** Clocks differ, so a span that ends this part of an ancestor's duration after it may have failed first. */
const LATE_TOLERANCE = 0.1;

const STOPPED: Propagation = { propagatedCount: 0, retried: false };
const RETRIED: Propagation = { propagatedCount: 0, retried: true };

/** Most severe first; among equals, the one that ended nearest to the end of the highest span that it reached. */
export function findFailures(tree: TraceTree): Failure[] {
  const retried = retriedSpans(tree);
  const propagations = new Map<SpanNode, Propagation>();
  const ancestries = new Map<SpanNode, { failedAbove?: SpanNode; top: SpanNode }>();
  const explained = new Set<SpanNode | undefined>();
  for (const node of tree.nodes) {
    if (!node.failed && !node.hasFailedDescendant) continue;
    const { parent } = node;
    const above = parent && ancestries.get(parent);
    const failedAbove = parent && showsFailure(parent) ? parent : above?.failedAbove;
    ancestries.set(node, { failedAbove, top: above?.top ?? node });
    propagations.set(node, retried.has(node) ? RETRIED : propagationOf(node, propagations));
  }
  // From the bottom, since a span that is not marked explains another only if a marked one explains it.
  for (const [node, { next }] of [...propagations].reverse()) {
    if (node.failed || explained.has(node)) explained.add(next);
  }

  const root = propagations.size > 0 ? mainRoot(tree) : undefined;
  const origins = [...propagations].filter(([node]) => node.failed && !explained.has(node));
  const contested = new Set<SpanNode | undefined>();
  for (const [top, below] of groupByKey(origins, ([, propagation]) => propagation.top)) {
    if (new Set(below.map(([node]) => operationKey(node))).size > 1) contested.add(top);
  }
  const failures: Failure[] = [];
  for (const [node, { top = node, propagatedCount, retried }] of origins) {
    const isLate = endUsOf(node) - endUsOf(top) > durationUsOf(top) * LATE_TOLERANCE;
    const isRoot = top === root || (!top.parent && !top.detached);
    const ancestry = ancestries.get(top);
    failures.push({
      origin: pointerTo(node),
      message: errorMessageOf(node),
      reached: pointerTo(top),
      propagatedCount,
      outcome: retried ? 'retried' : isRoot ? 'reached-root' : 'contained',
      isSoleCause: !isLate && !contested.has(top),
      failedAbove: ancestry?.failedAbove && pointerTo(ancestry.failedAbove),
      // A main root with no parent here has a caller that is simply not traced.
      isParentMissing: ancestry?.top.detached && ancestry.top !== root ? true : undefined,
    });
  }
  const rank = ({ outcome }: Failure): number => OUTCOMES.indexOf(outcome);
  const distanceUs = ({ origin, reached }: Failure): number =>
    Math.abs(endUsOf(tree.nodes[reached.node]) - endUsOf(tree.nodes[origin.node]));
  return failures.sort((a, b) => rank(a) - rank(b) || distanceUs(a) - distanceUs(b));
}

/** Where a span's failure began: at the likeliest of the failures that reached it, or else at itself. */
export function originBelow(tree: TraceTree, failed: SpanNode): SpanNode {
  const { nodes } = tree;
  const found = findFailures(tree).find(
    ({ origin, reached }) =>
      isWithin(nodes[origin.node], failed) && isWithin(failed, nodes[reached.node]),
  );
  return found ? nodes[found.origin.node] : failed;
}

/** Middleware seldom marks its spans, so a failure passes them. A call that went well ends it. */
function propagationOf(
  node: SpanNode,
  propagations: ReadonlyMap<SpanNode, Propagation>,
): Propagation {
  const { parent } = node;
  const above = parent && propagations.get(parent);
  if (!above || isBackground(node)) return STOPPED;
  if (!showsFailure(node) && ['client', 'server'].includes(kindOf(node))) return STOPPED;
  if (!showsFailure(parent)) return above;
  const { top = parent, propagatedCount, retried } = above;
  return { next: parent, top, propagatedCount: propagatedCount + 1, retried };
}

export function errorMessageOf({ span }: SpanNode): string | undefined {
  return failureMessageOf(span);
}
