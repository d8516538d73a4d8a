import {
  type EdgeEnds,
  type EdgeOrigin,
  NODE_TYPES,
  OTHERS,
} from '../../../analysis/graph/chart-types';
import { parseQuery } from '../../../query-language/parse';
import {
  type Aspect,
  allOf,
  anyOf,
  type Interval,
  nameTerm,
  tracesSearchPath,
} from '../monitor/trace-searches';
import { addressWith } from '../navigation/history';
import { endsOf, keyOf, type NodeId } from './graph';
import { READS, SENDS, waysToName } from './peer-terms';

type Edge = EdgeEnds & EdgeOrigin;

/**
 * Finds every span that counts toward an edge. It may find more: a query cannot ask for a span's
 * parent or links, nor know which of several attributes gave a name.
 */
export function edgeQuery(edge: Edge, aspect: Aspect = 'all'): string {
  const [from, to] = endsOf(edge);
  const { otherNames = [], isLinked } = edge;
  if (from.type === 'queue') return naming(from, otherNames, allOf(serviceTerm(to), READS));
  if (to.type === 'queue') return naming(to, otherNames, allOf(serviceTerm(from), SENDS));
  // Between services, these are the calls that never arrived: the ones that matter in an outage.
  const named = naming(to, otherNames, serviceTerm(from));
  if (to.type !== 'service' || (to.name === from.name && to.name !== OTHERS)) return named;
  const ways = [allOf(serviceTerm(to), nameTerm('trace.service', from.name)), named];
  if (isLinked) ways.push(allOf(serviceTerm(to), READS));
  // After a timeout, only the caller's span has failed.
  if (aspect === 'failed') {
    ways.push(allOf(serviceTerm(from), 'kind=client', nameTerm('trace.service', to.name)));
  }
  if (ways.includes('')) return '';
  const ends = [serviceTerm(from), serviceTerm(to)];
  return firstThatFits(anyOf(...ways), ends.includes('') ? '' : anyOf(...ends), serviceTerm(from));
}

/** @param edges those of the graph, which know the node's other names */
export function nodeQuery(node: NodeId, edges: readonly Edge[]): string {
  if (node.type === 'service') return serviceTerm(node);
  const otherNames = edges
    .filter((edge) => endsOf(edge).map(keyOf).includes(keyOf(node)))
    .flatMap((edge) => edge.otherNames ?? []);
  const usesQueue = anyOf('kind=producer', 'kind=consumer', 'kind=client');
  return naming(node, otherNames, node.type === 'queue' ? usesQueue : '');
}

function serviceTerm({ name }: NodeId): string {
  return nameTerm('service', name);
}

/** Those of `spans` that name the node as their peer. */
function naming(node: NodeId, otherNames: readonly string[], spans: string): string {
  if (node.name === OTHERS) return spans;
  // What was merged into a service had been external.
  const type = node.type === 'service' ? 'external' : node.type;
  const ways = [node, ...otherNames.map((name) => ({ name, type }))].flatMap(waysToName);
  return firstThatFits(allOf(spans, anyOf(...new Set(ways))), spans);
}

/** A query has a limited length and number of conditions, and must leave room for one more. */
function firstThatFits(...queries: string[]): string {
  const fits = (query: string): boolean => {
    try {
      return Boolean(parseQuery(`${query} error=true`));
    } catch {
      return false;
    }
  };
  return queries.find(fits) ?? '';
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

export function edgeTraces(edge: Edge, interval: Interval, aspect: Aspect): string {
  return tracesSearchPath(edgeQuery(edge, aspect), interval, aspect);
}
