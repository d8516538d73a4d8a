import { NODE_TYPES } from '../../../analysis/graph/chart-types';
import type { GraphAnswerEdge } from '../../../analysis/query-api/answers';
import { type Aspect, type Stretch, tracesBehind } from '../monitor/trace-searches';
import { addressWith } from '../navigation/history';
import { endsOf, type NodeId } from './graph';
import { edgeQuery } from './queries';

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

export function edgeTraces(edge: GraphAnswerEdge, stretch: Stretch, aspect: Aspect): string {
  return tracesBehind(edgeQuery(...endsOf(edge)), stretch, aspect);
}
