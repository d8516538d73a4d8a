import { Graph as DagreGraph, layout, type Point } from '@dagrejs/dagre';
import type { GraphAnswerEdge, GraphAnswerNode } from '../../../api/charts/answers';
import { endsOf, type Graph, keyOf } from '../graph';
import { LOOP_HEIGHT, loopOver, pathThrough } from './edge-paths';

export const NODE_HEIGHT = 46;
export const LABEL_WIDTH = 104;
const LOOP_WIDTH = LABEL_WIDTH + 16;
export const LEAST_NODE_WIDTH = LOOP_WIDTH + 16;
const MARGIN = 12;

/** Of nodes and labels, `x` and `y` are the centre. */
export interface PlacedNode extends Point {
  readonly node: GraphAnswerNode;
}

export interface PlacedEdge extends Point {
  readonly edge: GraphAnswerEdge;
  readonly path: string;
}

export interface Layout {
  readonly width: number;
  readonly height: number;
  readonly nodes: readonly PlacedNode[];
  readonly edges: readonly PlacedEdge[];
}

/** Where an edge meets a node, and the next point on its way. */
interface Port extends Point {
  readonly toward: Point;
}

export function labelHeight({ errors }: GraphAnswerEdge): number {
  return errors > 0 ? 34 : 20;
}

/** Callers stand to the left of those they call, except where an edge closes a cycle. */
export function layOut({ nodes, edges }: Graph, nodeWidth: number): Layout {
  // Numbers, because dagre keeps its nodes in plain objects and a name may be `__proto__`.
  const ids = new Map(nodes.map((node, at) => [keyOf(node), String(at)]));
  const idsOf = (edge: GraphAnswerEdge): [string, string] =>
    endsOf(edge).map((end) => ids.get(keyOf(end))) as [string, string];
  const isLoop = (edge: GraphAnswerEdge): boolean => new Set(idsOf(edge)).size === 1;
  const between = edges.filter((edge) => !isLoop(edge));
  const looping = new Set(edges.filter(isLoop).map((edge) => idsOf(edge)[0]));

  const graph = new DagreGraph();
  graph.setGraph({
    rankdir: 'LR',
    nodesep: 26,
    edgesep: 14,
    ranksep: 72,
    marginx: MARGIN,
    marginy: MARGIN,
  });
  for (const id of ids.values()) {
    // A call to itself is drawn above a node, in room that dagre takes for the node's.
    const room = looping.has(id) ? 2 * (LOOP_HEIGHT + 18) : 0;
    graph.setNode(id, { width: nodeWidth, height: NODE_HEIGHT + room });
  }
  for (const edge of between) {
    graph.setEdge(...idsOf(edge), { width: LABEL_WIDTH, height: labelHeight(edge), labelpos: 'c' });
  }
  layout(graph);

  const sides = new Map<string, Port[]>();
  function portOf(id: string, toward: Point): Port {
    const { x, y } = graph.node(id);
    const side = Math.sign(toward.x - x);
    const port = { x: x + (side * nodeWidth) / 2, y, toward };
    sides.set(`${id} ${side}`, [...(sides.get(`${id} ${side}`) ?? []), port]);
    return port;
  }
  const routes = between.map((edge) => {
    const [from, to] = idsOf(edge);
    const { x, y, points } = graph.edge(from, to);
    const bends: Point[] = points.slice(1, -1);
    const [start, end] = [portOf(from, bends[0]), portOf(to, bends[bends.length - 1])];
    return { edge, x, y, start, bends, end };
  });
  for (const ports of sides.values()) spread(ports);

  return {
    width: graph.graph().width,
    height: graph.graph().height,
    nodes: nodes.map((node, at) => ({ ...graph.node(String(at)), node })),
    edges: [
      ...routes.map(({ edge, x, y, start, bends, end }) => {
        // The bends are by turns in a column of labels and in one of nodes.
        const runs = bends.map((bend, at) => ({
          ...bend,
          width: at % 2 === 1 ? nodeWidth : bend.x === x ? LABEL_WIDTH : 0,
        }));
        return { edge, x, y, path: pathThrough(start, runs, end) };
      }),
      ...edges.filter(isLoop).map((edge) => {
        const { x, y } = graph.node(idsOf(edge)[0]);
        return { edge, ...loopOver({ x, y: y - NODE_HEIGHT / 2 }, LOOP_WIDTH) };
      }),
    ],
  };
}

/** So that the arrow of one edge does not sit on the tail of another. */
function spread(ports: Port[]): void {
  const apart = Math.min(12, (NODE_HEIGHT - 16) / ports.length);
  for (const [at, port] of ports.toSorted((a, b) => a.toward.y - b.toward.y).entries()) {
    port.y += (at - (ports.length - 1) / 2) * apart;
  }
}
