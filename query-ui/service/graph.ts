import { compare } from '../../analysis/adjusters/span-lists';
import { capNotes, environmentNotes } from '../../analysis/graph/cap-notes';
import { type Edge, MINUTE_US, type NodeType, OTHERS } from '../../analysis/graph/chart-types';
import { edgeQueriesIn } from '../../analysis/graph/edge-queries';
import type { GraphAnswer, GraphAnswerNode } from '../../analysis/query-api/answers';
import { DAY_MINUTES, figuresOf, minutesOf, sinceFirstCount } from './charts';
import type { QueryScope, TimeRange } from './request-context';

/** Those that have no edge. */
const MAX_LONE_SERVICES = 2000;
/** More than the ends of all edges. */
const MAX_COUNTED_SERVICES = 50_000;

/** By default it covers the last day. */
export interface GraphRequest extends TimeRange {
  /** Keeps only the calls to and from this node. */
  readonly service?: string;
  readonly environment?: string;
}

/** Jaeger's form of an edge, which identifies nodes by name alone. */
interface Dependency {
  readonly parent: string;
  readonly child: string;
  callCount: number;
}

export interface Dependencies {
  readonly links: Dependency[];
  readonly warnings: string[];
}

export async function graph(
  scope: QueryScope,
  { service, environment, ...range }: GraphRequest,
): Promise<GraphAnswer> {
  const { reader, options } = scope;
  const minutes = minutesOf(await sinceFirstCount(scope, range), DAY_MINUTES);
  const allEdges = await reader.graph({ ...minutes, environment }, options);
  const edges = edgesOf(service, allEdges);
  const { series, seriesLeftOut, spansInOthers, environmentGaps } = await reader.chart(
    {
      environment,
      byOperation: false,
      firstEnd: minutes.toMinute,
      stepMinutes: 1,
      windowMinutes: minutes.toMinute - minutes.fromMinute,
      pointCount: 1,
      quantiles: [],
      maxSeries: MAX_COUNTED_SERVICES,
    },
    options,
  );

  const queriesOf = edgeQueriesIn(allEdges);
  const nodes = new Map<string, GraphAnswerNode>();
  const setNode = (name: string, type: NodeType, spanCount = 0, errorCount = 0): unknown =>
    nodes.set(`${type} ${name}`, { name, type, spanCount, errorCount });
  for (const edge of edges) {
    setNode(edge.from, edge.fromType);
    setNode(edge.to, edge.toType);
  }
  let loneCount = 0;
  for (const { service: name, total } of series) {
    const isShown =
      nodes.has(`service ${name}`) ||
      (service ? name === service : ++loneCount <= MAX_LONE_SERVICES);
    if (isShown) setNode(name, 'service', total.calls, total.errors);
  }
  return {
    startUs: minutes.fromMinute * MINUTE_US,
    endUs: minutes.toMinute * MINUTE_US,
    nodes: [...nodes.values()].sort((a, b) => compare(a.name, b.name)),
    edges: edges.map((edge) => {
      const { calls, errors, quantilesUs, ...ends } = edge;
      return { ...ends, ...figuresOf(edge, minutes), ...queriesOf(edge) };
    }),
    servicesLeftOut: service ? 0 : seriesLeftOut + Math.max(0, loneCount - MAX_LONE_SERVICES),
    spansInOthers,
    callsInOthers: callsInOthersOf(allEdges),
    ...(environmentGaps && { notes: environmentNotes(environmentGaps) }),
  };
}

export async function dependencies(
  { reader, options }: QueryScope,
  { service, environment, ...range }: GraphRequest,
): Promise<Dependencies> {
  const edges = await reader.graph({ ...minutesOf(range, DAY_MINUTES), environment }, options);
  const links: Dependency[] = [];
  for (const { from, to, calls } of edgesOf(service, edges)) {
    const last = links.at(-1);
    if (last?.parent === from && last.child === to) last.callCount += calls;
    else links.push({ parent: from, child: to, callCount: calls });
  }
  return { links, warnings: capNotes({ callsInOthers: callsInOthersOf(edges) }) };
}

function callsInOthersOf(edges: Edge[]): number {
  return edgesOf(OTHERS, edges).reduce((sum, { calls }) => sum + calls, 0);
}

function edgesOf(name: string | undefined, edges: Edge[]): Edge[] {
  return name ? edges.filter(({ from, to }) => from === name || to === name) : edges;
}
