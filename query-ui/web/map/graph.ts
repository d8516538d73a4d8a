import { endsOf } from '../../../analysis/graph/edge-queries';
import type {
  GraphAnswer,
  GraphAnswerEdge,
  GraphAnswerNode,
} from '../../../analysis/query-api/answers';
import { isFailing } from '../monitor/format-metrics';

export type Graph = Pick<GraphAnswer, 'nodes' | 'edges'>;
/** A database may have the name of a service, so a node is known by both. */
export type NodeId = Pick<GraphAnswerNode, 'name' | 'type'>;

/** Past these a drawing cannot be read, and laying it out would freeze the page. */
const MAX_NODES = 60;
const MAX_EDGES = 100;

export function keyOf({ name, type }: NodeId): string {
  return `${type} ${name}`;
}

export function edgeKeyOf(edge: GraphAnswerEdge): string {
  return JSON.stringify(endsOf(edge));
}

/** One node, with those that it calls and those that call it. */
export function around({ nodes, edges }: Graph, focus: NodeId): Graph {
  const touching = edges.filter((edge) => endsOf(edge).map(keyOf).includes(keyOf(focus)));
  const kept = new Set([focus, ...touching.flatMap(endsOf)].map(keyOf));
  return { nodes: nodes.filter((node) => kept.has(keyOf(node))), edges: touching };
}

/** As much as can be drawn: failing edges first, then the busiest, then services with no edge. */
export function drawablePart({ nodes, edges }: Graph): Graph {
  const ranked = edges.toSorted(
    (a, b) => Number(isFailing(b)) - Number(isFailing(a)) || b.calls - a.calls,
  );
  const keptNodes = new Set<string>();
  const keptEdges = new Set<GraphAnswerEdge>();
  for (const edge of ranked) {
    if (keptEdges.size === MAX_EDGES) break;
    const ends = endsOf(edge).map(keyOf);
    const added = new Set(ends.filter((key) => !keptNodes.has(key)));
    if (keptNodes.size + added.size > MAX_NODES) continue;
    for (const key of added) keptNodes.add(key);
    keptEdges.add(edge);
  }
  // A node whose edges were all left out would look as if it had none.
  const joined = new Set(edges.flatMap(endsOf).map(keyOf));
  for (const node of nodes.toSorted((a, b) => b.spanCount - a.spanCount)) {
    if (keptNodes.size < MAX_NODES && !joined.has(keyOf(node))) keptNodes.add(keyOf(node));
  }
  // In the answer's order, so that a change in traffic does not shuffle the drawing.
  return {
    nodes: nodes.filter((node) => keptNodes.has(keyOf(node))),
    edges: edges.filter((edge) => keptEdges.has(edge)),
  };
}
