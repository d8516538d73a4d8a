import { Graph as DagreGraph, layout, type Point } from '@dagrejs/dagre';
import { endsOf } from '../../../../analysis/graph/edge-queries';
import type { GraphAnswerEdge, GraphAnswerNode } from '../../../../analysis/query-api/answers';
import { type Graph, keyOf } from '../graph';

export const NODE_HEIGHT = 46;
export const LABEL_WIDTH = 122;
const LOOP_WIDTH = LABEL_WIDTH + 16;
const SPACING = { nodesep: 34, edgesep: 20, ranksep: 72, marginx: 20, marginy: 20 };

/** Of nodes and labels, `x` and `y` are the centre. */
export interface PlacedNode extends Run {
  readonly node: GraphAnswerNode;
}

export interface PlacedEdge extends Point {
  readonly edge: GraphAnswerEdge;
  readonly path: string;
}

interface Layout {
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
export function layOut(drawn: Graph, widthOf: (name: string) => number): Layout {
  const [nodes, edges] = [entriesFirst(drawn), drawn.edges];
  // Numbers, because dagre keeps its nodes in plain objects and a name may be `__proto__`.
  const ids = new Map(nodes.map((node, at) => [keyOf(node), String(at)]));
  const links = edges.map((edge) => {
    const [from, to] = endsOf(edge).map((end) => ids.get(keyOf(end)) as string);
    return { edge, from, to };
  });
  const loops = links.filter(({ from, to }) => from === to);
  const between = links.filter(({ from, to }) => from !== to);

  const graph = new DagreGraph().setGraph({ rankdir: 'LR', ...SPACING });
  for (const [at, { name }] of nodes.entries()) {
    // A call to itself is drawn above a node, in space that dagre counts as part of the node.
    const loopSpace = loops.some(({ from }) => from === String(at)) ? 2 * LOOP_HEIGHT + 16 : 0;
    const width = Math.max(widthOf(name), LOOP_WIDTH + 16);
    graph.setNode(String(at), { width, height: NODE_HEIGHT + loopSpace });
  }
  for (const { edge, from, to } of between) {
    graph.setEdge(from, to, { width: LABEL_WIDTH, height: labelHeight(edge), labelpos: 'c' });
  }
  layout(graph);

  const boxes: Run[] = [
    ...graph.nodes().map((id) => graph.node(id)),
    ...graph.edges().map((id) => graph.edge(id)),
  ];
  // Whatever stands in a column is made as wide as the widest there.
  const columns = new Map<number, number>();
  for (const { x, width } of boxes) columns.set(x, Math.max(width, columns.get(x) ?? 0));
  const widened = ({ x, y }: Point): Run => ({ x, y, width: columns.get(x) ?? 0 });

  const sides = new Map<string, Port[]>();
  function portOf(id: string, toward: Point): Port {
    const { x, y, width } = widened(graph.node(id));
    const side = Math.sign(toward.x - x);
    const port = { x: x + (side * width) / 2, y, toward };
    sides.set(`${id} ${side}`, [...(sides.get(`${id} ${side}`) ?? []), port]);
    return port;
  }
  const routes = between.map(({ edge, from, to }) => {
    const { x, y, points } = graph.edge(from, to);
    const runs: Run[] = points.slice(1, -1).map(widened);
    const [start, end] = [portOf(from, runs[0]), portOf(to, runs[runs.length - 1])];
    return { edge, x, y, start, runs, end };
  });
  for (const ports of sides.values()) spread(ports);

  return {
    width: graph.graph().width,
    height: graph.graph().height,
    nodes: nodes.map((node, at) => ({ node, ...widened(graph.node(String(at))) })),
    edges: [
      ...routes.map(({ start, runs, end, ...rest }) => ({
        ...rest,
        path: pathThrough(start, runs, end),
      })),
      ...loops.map(({ edge, from }) => {
        const { x, y } = graph.node(from);
        return { edge, ...loopOver({ x, y: y - NODE_HEIGHT / 2 }, LOOP_WIDTH) };
      }),
    ],
  };
}

/** dagre walks from the nodes in their order, and takes the edge that leads back to close a cycle. */
function entriesFirst({ nodes, edges }: Graph): GraphAnswerNode[] {
  const called = new Set(edges.map((edge) => keyOf(endsOf(edge)[1])));
  return nodes.toSorted((a, b) => Number(called.has(keyOf(a))) - Number(called.has(keyOf(b))));
}

/** So that the arrow of one edge does not sit on the tail of another. */
function spread(ports: Port[]): void {
  const apart = Math.min(12, (NODE_HEIGHT - 12) / ports.length);
  for (const [at, port] of ports.toSorted((a, b) => a.toward.y - b.toward.y).entries()) {
    port.y += (at - (ports.length - 1) / 2) * apart;
  }
}

const LOOP_HEIGHT = 30;
/** A line ends where its arrowhead begins. */
const ARROW_LENGTH = 8;

/** A node, or a level part of an edge, by its centre. */
interface Run extends Point {
  readonly width: number;
}

/** Level through each column, and curved only in the gaps, where nothing else stands. */
function pathThrough(start: Point, runs: readonly Run[], end: Point): string {
  const way = Math.sign(end.x - start.x);
  let [path, from] = [`M${start.x},${start.y}`, start];
  for (const { x, y, width } of [
    ...runs,
    { x: end.x - way * (ARROW_LENGTH + 1), y: end.y, width: 2 },
  ]) {
    const [near, far] = [x - (way * width) / 2, x + (way * width) / 2];
    const middle = (from.x + near) / 2;
    path += `C${middle},${from.y} ${middle},${y} ${near},${y}H${far}`;
    from = { x: far, y };
  }
  return path;
}

/** From the top of a node and back, and the position of its label. */
function loopOver({ x, y: top }: Point, width: number): Point & { path: string } {
  const [y, left, right] = [top - LOOP_HEIGHT, x - width / 2, x + width / 2];
  const up = `M${right},${top}V${y + 8}q0,-8 -8,-8`;
  return { x, y, path: `${up}H${left + 8}q-8,0 -8,8V${top - ARROW_LENGTH}` };
}
