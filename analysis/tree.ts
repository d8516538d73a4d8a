import { shortTraceId } from '../proto/ids';
import { type Detachment, findParents, NO_PARENT } from '../proto/parents';
import { durationUs, type Span, startUs } from '../proto/span';
import { omittedSpanCount } from '../proto/warnings';
import { hasFailed } from '../query-language/trace-facts';

export interface SpanNode {
  /** The node's position in `TraceTree.nodes`, and its identity: span ids may repeat. */
  readonly index: number;
  readonly span: Span;
  readonly service: string;
  /** The span's times as numbers: arithmetic on its bigints would make a large trace slow. */
  readonly startUs: number;
  readonly durationUs: number;
  readonly parent?: SpanNode;
  readonly depth: number;
  readonly failed: boolean;
  readonly detached?: Detachment;
  /** They are the nodes that directly follow this one. */
  descendantCount: number;
  hasFailedDescendant: boolean;
}

export interface TraceTree {
  /** As it is shown: see `shortTraceId`. */
  readonly traceId: string;
  /** Every span, depth first. Siblings are in order of start, and true roots come first. */
  readonly nodes: readonly SpanNode[];
  readonly startUs: number;
  readonly durationUs: number;
  /** How many more spans the trace has, if it was truncated when it was read. */
  readonly omittedSpanCount: number;
}

/** Nothing here recurses or spreads a list into arguments: a trace may be any depth or width. */
export function buildTree(trace: readonly Span[]): TraceTree {
  const timed = trace.map((span) => ({ span, us: startUs(span) })).sort((a, b) => a.us - b.us);
  const spans = timed.map(({ span }) => span);
  const { parents, detached } = findParents(spans);

  // Lists are filled latest first, because the stack below reverses them.
  const children = spans.map((): number[] => []);
  const roots: number[] = [];
  const detachedRoots: number[] = [];
  for (let at = spans.length - 1; at >= 0; at--) {
    if (parents[at] !== NO_PARENT) children[parents[at]].push(at);
    else (detached.has(at) ? detachedRoots : roots).push(at);
  }

  const nodes: SpanNode[] = [];
  const nodeAt = new Array<SpanNode>(spans.length);
  const stack = detachedRoots.concat(roots);
  for (let at = stack.pop(); at !== undefined; at = stack.pop()) {
    const span = spans[at];
    const parent = parents[at] === NO_PARENT ? undefined : nodeAt[parents[at]];
    nodeAt[at] = {
      index: nodes.length,
      span,
      service: span.resource.serviceName,
      startUs: timed[at].us,
      durationUs: durationUs(span),
      parent,
      depth: parent ? parent.depth + 1 : 0,
      failed: hasFailed(span),
      detached: detached.get(at),
      descendantCount: 0,
      hasFailedDescendant: false,
    };
    nodes.push(nodeAt[at]);
    for (const child of children[at]) stack.push(child);
  }

  for (const { parent, descendantCount, failed, hasFailedDescendant } of nodes.toReversed()) {
    if (!parent) continue;
    parent.descendantCount += descendantCount + 1;
    parent.hasFailedDescendant ||= failed || hasFailedDescendant;
  }

  const firstUs = timed[0]?.us ?? 0;
  return {
    traceId: shortTraceId(trace[0]?.traceId ?? ''),
    nodes,
    startUs: firstUs,
    durationUs: nodes.reduce(
      (most, node) => Math.max(most, node.startUs - firstUs + node.durationUs),
      0,
    ),
    omittedSpanCount: omittedSpanCount(trace),
  };
}

/** The nodes that no collapsed ancestor hides. */
export function visibleNodes({ nodes }: TraceTree, collapsed: ReadonlySet<SpanNode>): SpanNode[] {
  const visible: SpanNode[] = [];
  for (let index = 0; index < nodes.length; index++) {
    visible.push(nodes[index]);
    if (collapsed.has(nodes[index])) index += nodes[index].descendantCount;
  }
  return visible;
}

/** In order of start. */
export function childrenOf({ nodes }: TraceTree, parent: SpanNode): SpanNode[] {
  const children: SpanNode[] = [];
  const last = parent.index + parent.descendantCount;
  for (let index = parent.index + 1; index <= last; index += nodes[index].descendantCount + 1) {
    children.push(nodes[index]);
  }
  return children;
}

/** Whether the node is `top` itself, or below it. */
export function isWithin(node: SpanNode, top: SpanNode): boolean {
  return node.index >= top.index && node.index <= top.index + top.descendantCount;
}

/** Never before its start, whatever a dropped file says. */
export function endUsOf(node: SpanNode): number {
  return node.startUs + Math.max(0, node.durationUs);
}
