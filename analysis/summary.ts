import type { TraceHeadline } from '../query-language/trace-summary';
import type { TraceTree } from './tree';

interface TreeSummary extends TraceHeadline {
  /** In order of first appearance in the tree. */
  readonly services: readonly string[];
}

/** @param tree with at least one span */
export function summarize({ traceId, nodes, startUs, durationUs }: TraceTree): TreeSummary {
  return {
    traceId,
    rootService: nodes[0].service,
    rootOperation: nodes[0].span.name,
    startUs,
    durationUs,
    spanCount: nodes.length,
    errorCount: nodes.filter((node) => node.failed).length,
    services: [...new Set(nodes.map((node) => node.service))],
  };
}
