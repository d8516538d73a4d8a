import { sumOf } from '../../../../analysis/aggregate';
import { durationUsOf } from '../../../../analysis/span-facts';
import type { SpanNode } from '../../../../analysis/tree';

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
