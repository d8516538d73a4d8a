import { NODE_TYPES, OTHERS } from '../../../analysis/graph/chart-types';
import {
  DATABASE,
  DATABASE_SYSTEM,
  PEER,
  QUEUE,
  QUEUE_SYSTEM,
} from '../../../analysis/graph/peers';
import type { GraphAnswerEdge } from '../../../analysis/query-api/answers';
import { MAX_QUERY_LENGTH } from '../../../query-language/parse';
import { termOf } from '../../../query-language/print';
import {
  type Aspect,
  allOf,
  anyOf,
  type Interval,
  nameTerm,
  tracesSearchPath,
} from '../monitor/trace-searches';
import { addressWith } from '../navigation/history';
import { endsOf, type NodeId } from './graph';

/** Leaves space for `error=true`. Past this, the query is for all spans of one end. */
const MAX_LENGTH = MAX_QUERY_LENGTH - 20;

/**
 * Finds every span that counts toward an edge. It may find more: a query cannot ask for a span's
 * parent, nor know which of several attributes gave a name.
 */
export function edgeQuery(from: NodeId, to: NodeId): string {
  if (from.type === 'queue') return naming(from, allOf(serviceTerm(to), 'kind=consumer'));
  if (to.type === 'queue') return naming(to, allOf(serviceTerm(from), 'kind=producer'));
  // Between services, these are the calls that never arrived: the ones that matter in an outage.
  const named = naming(to, serviceTerm(from));
  if (to.type !== 'service' || (to.name === from.name && to.name !== OTHERS)) return named;
  const answered = allOf(serviceTerm(to), nameTerm('trace.service', from.name));
  const either = answered && named && anyOf(answered, named);
  return either.length <= MAX_LENGTH ? either : serviceTerm(from);
}

export function nodeQuery(node: NodeId): string {
  if (node.type === 'service') return serviceTerm(node);
  return naming(node, node.type === 'queue' ? anyOf('kind=producer', 'kind=consumer') : '');
}

function serviceTerm({ name }: NodeId): string {
  return nameTerm('service', name);
}

/** Those of `spans` that name the node as their peer. */
function naming(node: NodeId, spans: string): string {
  if (node.name === OTHERS) return spans;
  const query = allOf(spans, anyOf(...waysToName(node)));
  return query.length <= MAX_LENGTH ? query : spans;
}

function waysToName({ name, type }: NodeId): string[] {
  const terms = (keys: string[], value: string): string[] => keys.map((key) => termOf(key, value));
  if (type === 'service' || type === 'external') return terms(PEER, name);

  const [systems, nameKeys] =
    type === 'queue' ? [QUEUE_SYSTEM, QUEUE] : [DATABASE_SYSTEM, DATABASE];
  // The name of a system has no slash, while that of a queue may have several.
  const [, system, target] = /^([^/]+)\/(.+)$/s.exec(name) ?? [];
  const bySystem = system
    ? [allOf(anyOf(...terms(systems, system)), anyOf(...terms(nameKeys, target)))]
    : terms(systems, name);
  return [...bySystem, ...terms(type === 'queue' ? [...QUEUE, ...PEER] : PEER, name)];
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
  return tracesSearchPath(edgeQuery(...endsOf(edge)), interval, aspect);
}
