import { NODE_TYPES } from '../../../analysis/graph/chart-types';
import { allOf, COUNTED_TERM, peerQuery } from '../../../analysis/graph/edge-queries';
import type { GraphAnswerEdge } from '../../../analysis/query-api/answers';
import { type Aspect, type Interval, nameTerm, tracesSearchPath } from '../monitor/trace-searches';
import { addressWith } from '../navigation/history';
import type { NodeId } from './graph';

/** @param edges those of the graph, which know the node's other names */
export function nodeQuery(node: NodeId, edges: readonly GraphAnswerEdge[]): string {
  if (node.type !== 'service') return peerQuery(node, edges);
  return allOf(nameTerm('service', node.name), COUNTED_TERM);
}

export function readFocus(parameters: URLSearchParams): NodeId | undefined {
  const name = parameters.get('service');
  const type = NODE_TYPES.find((each) => each === parameters.get('type')) ?? 'service';
  return name ? { name, type } : undefined;
}

/** Without a node, of the whole map. */
export function focusAddress(node?: NodeId): string {
  const type = node?.type === 'service' ? undefined : node?.type;
  return addressWith({ service: node?.name, type, zoom: undefined });
}

export function edgeTraces(edge: GraphAnswerEdge, interval: Interval, aspect: Aspect): string {
  if (aspect === 'failed') return tracesSearchPath(edge.failedQuery, interval, 'all');
  return tracesSearchPath(edge.query, interval, aspect);
}
