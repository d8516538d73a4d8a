import { type Edge, MINUTE_US, type NodeType } from '../../../analysis/graph/chart-types';
import type { GraphAnswer, GraphAnswerNode } from '../../../analysis/query-api/answers';
import { integer } from '../parameters';
import type { TraceSource } from '../trace-source';
import { figuresOf } from './figures';
import { DAY_MINUTES, minutesOf, positive, windowOf } from './parameters';

const MAX_SERVICES = 2000;

interface Dependency {
  readonly parent: string;
  readonly child: string;
  callCount: number;
}

export async function graphAnswer(
  { reader, signal }: TraceSource,
  parameters: URLSearchParams,
): Promise<GraphAnswer> {
  const minutes = windowOf(parameters, DAY_MINUTES);
  const service = parameters.get('service');
  const edges = touching(await reader.graph(minutes, { signal }), service);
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
    { signal },
  );

  const nodes = new Map<string, GraphAnswerNode>();
  const put = (name: string, type: NodeType, spanCount = 0, errorCount = 0): unknown =>
    nodes.set(`${type} ${name}`, { name, type, spanCount, errorCount });
  for (const edge of edges) {
    put(edge.from, edge.fromType);
    put(edge.to, edge.toType);
  }
  for (const { service: name, total } of series) {
    const isShown = !service || name === service || nodes.has(`service ${name}`);
    if (isShown) put(name, 'service', total.calls, total.errors);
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

/** Jaeger's, which takes milliseconds and knows nodes by name alone. */
export async function dependencies(
  { reader, signal }: TraceSource,
  parameters: URLSearchParams,
): Promise<Dependency[]> {
  const endMs = integer(parameters, 'endTs') ?? Date.now();
  const lookbackMs = positive(parameters, 'lookback') ?? DAY_MINUTES * 60_000;
  const edges = await reader.graph(minutesOf((endMs - lookbackMs) * 1000, endMs * 1000), {
    signal,
  });
  const links: Dependency[] = [];
  for (const { from, to, calls } of touching(edges, parameters.get('service'))) {
    const last = links.at(-1);
    if (last?.parent === from && last.child === to) last.callCount += calls;
    else links.push({ parent: from, child: to, callCount: calls });
  }
  return links;
}

function touching(edges: Edge[], name: string | null): Edge[] {
  return name ? edges.filter(({ from, to }) => from === name || to === name) : edges;
}
