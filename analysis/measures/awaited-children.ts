import { isBackground, kindOf } from '../span-facts';
import { childrenOf, endUsOf, type SpanNode, type TraceTree } from '../tree';

/** Two ends this near, as a part of the spans' common time, may differ by clock skew alone. */
const SKEW_TOLERANCE = 0.1;
/** How many spans above or below a child are searched for a sign that it was waited for. */
const MOST_LOOKED_AT = 1000;

/**
 * A child that outlives its parent is most often work that was left to run. It counts as waited for
 * only if something shows that, and the parent spent most of their common time after its other
 * children had ended.
 */
export function awaitedChildren(tree: TraceTree, parent: SpanNode): SpanNode[] {
  const endUs = endUsOf(parent);
  const commonUs = (child: SpanNode): number => endUs - child.startUs;
  const slackUs = (child: SpanNode): number => commonUs(child) * SKEW_TOLERANCE;
  const outlives = (child: SpanNode): boolean => endUsOf(child) - endUs > slackUs(child);
  const children = childrenOf(tree, parent).filter((child) => !isBackground(child));
  const busyToUs = children.reduce(
    (latest, child) => (outlives(child) ? latest : Math.max(latest, endUsOf(child))),
    Number.NEGATIVE_INFINITY,
  );
  let failedAtUs: number | undefined;
  return children.filter((child) => {
    if (!outlives(child)) return true;
    if (endUs - busyToUs <= commonUs(child) / 2) return false;
    failedAtUs ??= nearestFailureUs(parent);
    return (
      isRemoteCall(parent, child) ||
      failedAtUs <= endUs + slackUs(child) ||
      finishesStepIn(tree, child, endUs - slackUs(child), endUs)
    );
  });
}

/** A client waits for its server, whatever their clocks say. */
function isRemoteCall(parent: SpanNode, child: SpanNode): boolean {
  const kind = kindOf(parent);
  return kind === 'client' || (kind !== 'producer' && kindOf(child) === 'server');
}

/** When the span or the nearest above it failed, as on a timeout. Middleware is seldom marked. */
function nearestFailureUs(span: SpanNode): number {
  let node: SpanNode | undefined = span;
  for (; node && span.depth - node.depth < MOST_LOOKED_AT; node = node.parent) {
    if (node.failed) return endUsOf(node);
    if (kindOf(node) === 'server' || isBackground(node)) break;
  }
  return Number.POSITIVE_INFINITY;
}

/** As a handler does that answers the request after its last query, and then goes on. */
function finishesStepIn(
  { nodes }: TraceTree,
  { index, descendantCount }: SpanNode,
  fromUs: number,
  toUs: number,
): boolean {
  return nodes
    .slice(index + 1, index + 1 + Math.min(descendantCount, MOST_LOOKED_AT))
    .some((step) => endUsOf(step) >= fromUs && endUsOf(step) <= toUs);
}
