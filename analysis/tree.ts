import { shortTraceId } from '../proto/ids';
import type { Reference } from '../proto/jaeger/conventions';
import { references } from '../proto/jaeger/from-model';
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

/** Why a span that names a parent is shown without one. */
export type Detachment = 'orphan' | 'cycle';

const NO_PARENT = -1;

/**
 * The one parent rule: a span's first reference into its own trace.
 * @param spans in order of start
 * @returns for each span, the position of its parent; following these always ends at `NO_PARENT`
 */
function findParents(spans: readonly Span[]) {
  const parents = new Int32Array(spans.length).fill(NO_PARENT);
  const detached = new Map<number, Detachment>();

  // Of spans that share an id, a child gets the last one to start before it, or else the first.
  const indexById = new Map<string, number>();
  for (let index = spans.length - 1; index >= 0; index--) indexById.set(spans[index].spanId, index);
  spans.forEach((span, index) => {
    const parentId = span.parentSpanId || parentReference(span)?.spanId;
    const parent = parentId ? indexById.get(parentId) : undefined;
    if (parent !== undefined) parents[index] = parent;
    else if (parentId) detached.set(index, 'orphan');
    indexById.set(span.spanId, index);
  });

  // A walk up the parents that returns to its own path has found a cycle. Each span is walked once.
  const climbedFrom = new Int32Array(spans.length).fill(-1);
  for (let start = 0; start < spans.length; start++) {
    let at = start;
    for (; at !== NO_PARENT && climbedFrom[at] < 0; at = parents[at]) climbedFrom[at] = start;
    if (at === NO_PARENT || climbedFrom[at] !== start) continue;
    const cut = weakestInCycle(at, parents, spans);
    parents[cut] = NO_PARENT;
    detached.set(cut, 'cycle');
  }
  return { parents, detached };
}

export function parentReference(span: Span): Reference | undefined {
  return references(span).find(({ traceId }) => traceId === span.traceId);
}

/** A cycle is cut at a link, such as a root's to its own descendant, or else at its earliest span. */
function weakestInCycle(member: number, parents: Int32Array, spans: readonly Span[]): number {
  const strength = (index: number): number =>
    parentReference(spans[index])?.childOf ? spans.length + index : index;
  let weakest = member;
  for (let at = parents[member]; at !== member; at = parents[at]) {
    if (strength(at) < strength(weakest)) weakest = at;
  }
  return weakest;
}
