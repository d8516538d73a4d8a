import type { JsonProcess, JsonSpan, JsonTrace } from '../proto/jaeger/json-types';
import { type Detachment, findParents, NO_PARENT } from './parents';

export interface SpanNode {
  /** The node's place in `TraceTree.nodes`, and its identity: span ids may repeat. */
  readonly index: number;
  readonly span: JsonSpan;
  readonly process: JsonProcess;
  readonly parent?: SpanNode;
  readonly depth: number;
  readonly failed: boolean;
  readonly detached?: Detachment;
  /** They are the nodes that directly follow this one. */
  descendantCount: number;
  hasFailedDescendant: boolean;
}

export interface TraceTree {
  readonly traceId: string;
  /** Every span, depth first. Siblings are in order of start, and true roots come first. */
  readonly nodes: readonly SpanNode[];
  readonly startUs: number;
  readonly durationUs: number;
}

const UNKNOWN_PROCESS: JsonProcess = { serviceName: 'unknown', tags: [] };

/** Nothing here recurses or spreads a list into arguments: a trace may be any depth or width. */
export function buildTree(trace: JsonTrace): TraceTree {
  const spans = trace.spans.toSorted((a, b) => a.startTime - b.startTime);
  const { parents, detached } = findParents(spans);

  // Lists are filled latest first, because the stack below turns them round.
  const children = spans.map((): number[] => []);
  const roots: number[] = [];
  const strays: number[] = [];
  for (let at = spans.length - 1; at >= 0; at--) {
    if (parents[at] !== NO_PARENT) children[parents[at]].push(at);
    else (detached.has(at) ? strays : roots).push(at);
  }

  const nodes: SpanNode[] = [];
  const nodeAt = new Array<SpanNode>(spans.length);
  const stack = strays.concat(roots);
  for (let at = stack.pop(); at !== undefined; at = stack.pop()) {
    const span = spans[at];
    const parent = parents[at] === NO_PARENT ? undefined : nodeAt[parents[at]];
    nodeAt[at] = {
      index: nodes.length,
      span,
      process: trace.processes[span.processID] ?? UNKNOWN_PROCESS,
      parent,
      depth: parent ? parent.depth + 1 : 0,
      failed: span.tags.some(({ key, value }) => key === 'error' && String(value) === 'true'),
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

  const startUs = spans[0]?.startTime ?? 0;
  const durationUs = spans.reduce(
    (longest, span) => Math.max(longest, span.startTime - startUs + span.duration),
    0,
  );
  return { traceId: trace.traceID, nodes, startUs, durationUs };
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

/** Never before its start, whatever a dropped file says. */
export function endUsOf({ span }: SpanNode): number {
  return span.startTime + Math.max(0, span.duration);
}
