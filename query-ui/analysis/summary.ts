import type { TraceTree } from './tree';

export interface TraceSummary {
  readonly traceId: string;
  readonly rootService: string;
  readonly rootOperation: string;
  readonly startUs: number;
  readonly durationUs: number;
  readonly spanCount: number;
  readonly errorCount: number;
  readonly orphanCount: number;
  /** In order of first appearance in the tree. */
  readonly services: readonly string[];
}

/** @param tree with at least one span */
export function summarize({ traceId, nodes, startUs, durationUs }: TraceTree): TraceSummary {
  return {
    traceId,
    rootService: nodes[0].process.serviceName,
    rootOperation: nodes[0].span.operationName,
    startUs,
    durationUs,
    spanCount: nodes.length,
    errorCount: nodes.filter((node) => node.failed).length,
    orphanCount: nodes.filter((node) => node.detached === 'orphan').length,
    services: [...new Set(nodes.map((node) => node.process.serviceName))],
  };
}
