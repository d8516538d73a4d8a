import { type Edge, MINUTE_US, type NodeType } from '../../analysis/graph/chart-types';
import type { GraphAnswer, GraphAnswerNode } from '../../analysis/query-api/answers';
import { DAY_MINUTES, figuresOf, minutesOf } from './charts';
import { readOptions } from './request-context';
import type { TimeRange } from './search';
import type { QueryScope } from './traces';

const MAX_SERVICES = 2000;

/** By default it covers the last day. */
export interface GraphRequest extends TimeRange {
  /** Keeps only the calls to and from this node. */
  readonly service?: string;
}

/** Jaeger's form of an edge, which identifies nodes by name alone. */
export interface Dependency {
  readonly parent: string;
  readonly child: string;
  callCount: number;
}

export async function graph(
  { context, reader }: QueryScope,
  { service, ...range }: GraphRequest,
): Promise<GraphAnswer> {
  const minutes = minutesOf(range, DAY_MINUTES);
  const edges = edgesOf(service, await reader.graph(minutes, readOptions(context)));
  const { series } = await reader.chart(
    {
      byOperation: false,
      firstEnd: minutes.toMinute,
      stepMinutes: 1,
      windowMinutes: minutes.toMinute - minutes.fromMinute,
      pointCount: 1,
      quantiles: [],
      maxSeries: MAX_SERVICES,
    },
    readOptions(context),
  );

  const nodes = new Map<string, GraphAnswerNode>();
  const setNode = (name: string, type: NodeType, spanCount = 0, errorCount = 0): unknown =>
    nodes.set(`${type} ${name}`, { name, type, spanCount, errorCount });
  for (const edge of edges) {
    setNode(edge.from, edge.fromType);
    setNode(edge.to, edge.toType);
  }
  for (const { service: name, total } of series) {
    const isShown = !service || name === service || nodes.has(`service ${name}`);
    if (isShown) setNode(name, 'service', total.calls, total.errors);
  }
  return {
    startUs: minutes.fromMinute * MINUTE_US,
    endUs: minutes.toMinute * MINUTE_US,
    nodes: [...nodes.values()].sort((a, b) => Number(a.name > b.name) - Number(a.name < b.name)),
    edges: edges.map((edge) => {
      const { from, fromType, to, toType } = edge;
      return { from, fromType, to, toType, ...figuresOf(edge, minutes) };
    }),
  };
}

export async function dependencies(
  { context, reader }: QueryScope,
  { service, ...range }: GraphRequest,
): Promise<Dependency[]> {
  const edges = await reader.graph(minutesOf(range, DAY_MINUTES), readOptions(context));
  const links: Dependency[] = [];
  for (const { from, to, calls } of edgesOf(service, edges)) {
    const last = links.at(-1);
    if (last?.parent === from && last.child === to) last.callCount += calls;
    else links.push({ parent: from, child: to, callCount: calls });
  }
  return links;
}

function edgesOf(name: string | undefined, edges: Edge[]): Edge[] {
  return name ? edges.filter(({ from, to }) => from === name || to === name) : edges;
}
