import { capNotes } from '../../../analysis/graph/cap-notes';
import type { NodeType } from '../../../analysis/graph/chart-types';
import type { GraphAnswerEdge } from '../../../analysis/query-api/answers';
import {
  countFitting,
  enclose,
  figuresText,
  isoTime,
  MAX_ANSWER_CHARS,
  quote,
  section,
  spanCounts,
} from '../format';
import {
  checkNames,
  defineTool,
  ENVIRONMENT,
  optionalText,
  timeRangeArguments,
  timeRangeOf,
} from './tool';

const MAX_ROWS = 60;
/** The other edges and the services need the rest of the answer. */
const MAX_CHARS_WITH_QUERIES = MAX_ANSWER_CHARS / 2;
const NARROW = 'Name a service to see its own.';

export const getServiceGraph = defineTool({
  name: 'get_service_graph',
  title: 'Get the service graph',
  description:
    'Shows which services call which services, databases and queues, with the number of calls, ' +
    'the failures and the latency of each edge. An edge with failures has the queries that find its calls. With a service, every edge has.',
  takes: {
    service: optionalText('Only the calls to and from this service'),
    environment: ENVIRONMENT,
    ...timeRangeArguments('24h'),
  },
  async answer({ service, environment, ...window }, tool) {
    const graph = await tool.queries.graph(tool.context, {
      service,
      environment,
      ...timeRangeOf(tool, window),
    });
    const range = `From ${isoTime(graph.startUs)} to ${isoTime(graph.endUs)}`;
    const notes = [...capNotes(graph), ...(graph.notes ?? [])];
    if (graph.nodes.length === 0) {
      await checkNames(tool, { service, environment });
      const none = graph.notes?.length
        ? 'no spans are counted under this environment.'
        : 'there are no spans. Try an earlier "since".';
      return [`${range} ${none}`, ...notes];
    }
    const edges = graph.edges.toSorted((a, b) => b.errors - a.errors || b.calls - a.calls);
    const services = graph.nodes
      .filter(({ type }) => type === 'service')
      .sort((a, b) => b.errorCount - a.errorCount || b.spanCount - a.spanCount);
    const wanted = edges.slice(0, MAX_ROWS).filter(({ errors }) => service || errors > 0);
    const fitting = countFitting(MAX_CHARS_WITH_QUERIES, wanted.map(edgeWithQueries));
    const withQueries = new Set(service ? wanted : wanted.slice(0, fitting));
    const lineOf = (edge: GraphAnswerEdge): string =>
      withQueries.has(edge) ? edgeWithQueries(edge) : edgeLine(edge);
    return [
      `${range}, those with the most failures first.` +
        (!service && withQueries.size < edges.length
          ? ' Name a service for the queries of all its edges.'
          : ''),
      ...notes,
      ...section('Calls:', edges, lineOf, MAX_ROWS, NARROW),
      ...section(
        'Services:',
        services,
        ({ name, spanCount, errorCount }) => `${quote(name)}: ${spanCounts(spanCount, errorCount)}`,
        MAX_ROWS,
        NARROW,
      ),
    ];
  },
});

function edgeWithQueries(edge: GraphAnswerEdge): string {
  const failed = edge.errors > 0 ? ` Failed: ${enclose(edge.failedQuery, 1000)}` : '';
  const notes = (edge.notes ?? []).map((note) => ` ${note}`).join('');
  return `${edgeLine(edge)}. Query: ${enclose(edge.query, 1000)}${failed}${notes}`;
}

function edgeLine(edge: GraphAnswerEdge): string {
  const named = (name: string, type: NodeType): string =>
    type === 'service' ? quote(name) : `${type} ${quote(name)}`;
  return `${named(edge.from, edge.fromType)} → ${named(edge.to, edge.toType)}: ${figuresText(edge)}`;
}
