import { sumOf } from '../../../analysis/aggregate';
import { durationUsOf } from '../../../analysis/span-facts';
import type { SpanNode, TraceTree } from '../../../analysis/tree';

/** Spans that are shown as one: a row of the table, or a frame of the flame graph. */
export interface SpanGroup {
  /** At least one. */
  readonly nodes: readonly SpanNode[];
  readonly errorCount: number;
  readonly totalUs: number;
  readonly selfUs: number;
}

/** @param selfUs from `selfTimesUs` */
export function groupOf(nodes: readonly SpanNode[], selfUs: Float64Array): SpanGroup {
  return {
    nodes,
    errorCount: sumOf(nodes, ({ failed }) => Number(failed)),
    totalUs: sumOf(nodes, durationUsOf),
    selfUs: sumOf(nodes, ({ index }) => selfUs[index]),
  };
}

/**
 * An address names a group by one of its spans, which holds when more spans arrive. That is its
 * id, with `.1` after it for the second span that has this id, and so on.
 */
export function addressNameOf(tree: TraceTree, node: SpanNode): string {
  const { spanID } = node.span;
  const place = nodesWithId(tree, spanID).indexOf(node);
  return place > 0 ? `${spanID}.${place}` : spanID;
}

export function nodeNamed(tree: TraceTree, name: string | null): SpanNode | undefined {
  const [spanId, place = 0] = name?.split('.') ?? [];
  return spanId ? nodesWithId(tree, spanId)[Number(place)] : undefined;
}

function nodesWithId({ nodes }: TraceTree, spanId: string): SpanNode[] {
  return nodes.filter(({ span }) => span.spanID === spanId);
}
