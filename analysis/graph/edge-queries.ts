import { LINK } from '../../query-language/graph-fields';
import { MAX_QUERY_LENGTH } from '../../query-language/parse';
import { fieldTermOf } from '../../query-language/print';
import {
  type EdgeEnds,
  type EdgeOrigin,
  type GraphNode,
  MAX_OTHER_NAMES,
  OTHERS,
} from './chart-types';

type Edge = EdgeEnds & EdgeOrigin;

/** The searches whose matching spans are those that an edge has counted. */
export interface EdgeQueries {
  readonly query: string;
  readonly failedQuery: string;
  /** Set if they may find other calls too, and says why. */
  readonly notes?: readonly string[];
}

/** Leaves out the spans that are still running, and the others that no figure counts. */
export const COUNTED_TERM = 'spanline.counted=true';

/** Leaves room for the conditions that a user adds. */
const MAX_LENGTH = MAX_QUERY_LENGTH - 256;
const LINKED_NOTE =
  'Links tie this edge to other traces, so its search also finds messages from other producers.';
const UNNAMED_NOTE = 'A search cannot name all of this edge, so it also finds other calls.';

/** @param edges all of the graph */
export function edgeQueriesIn(edges: readonly Edge[]): (edge: Edge) => EdgeQueries {
  const usingQueues = new Set(
    edges.flatMap(({ from, fromType, to, toType }) =>
      toType === 'queue' ? from : fromType === 'queue' ? to : [],
    ),
  );
  return (edge) => {
    const usesQueue = usingQueues.has(edge.from);
    const hasAllNames = (edge.otherNames?.length ?? 0) < MAX_OTHER_NAMES;
    const named = queriesOf(edge, usesQueue, hasAllNames);
    const queries = [named, queriesOf(edge, usesQueue, false)].find(fits);
    const isNamed = queries === named && hasAllNames && edge.from !== OTHERS && edge.to !== OTHERS;
    const notes = [...(edge.isLinked ? [LINKED_NOTE] : []), ...(isNamed ? [] : [UNNAMED_NOTE])];
    return {
      ...(queries ?? { query: '', failedQuery: 'error=true' }),
      ...(notes.length > 0 && { notes }),
    };
  };
}

/** The calls to a database, a queue or an external host, and the messages from a queue. */
export function peerQuery(node: GraphNode, edges: readonly Edge[]): string {
  const otherNames = edges
    .filter((edge) =>
      endsOf(edge).some(({ name, type }) => name === node.name && type === node.type),
    )
    .flatMap((edge) => edge.otherNames ?? []);
  const fields = node.type === 'queue' ? (['to', 'from'] as const) : (['to'] as const);
  const names = [...new Set([node.name, ...otherNames])].slice(0, MAX_OTHER_NAMES);
  const queryOf = (some: string[]): string =>
    anyOf(fields.flatMap((field) => peerTerms(field, node.type, some)));
  return [names, [node.name]].map(queryOf).find(({ length }) => length <= MAX_LENGTH) ?? '';
}

/** @param byName if false, any peer of the right type will do */
function queriesOf(edge: Edge, usesQueue: boolean, byName: boolean): EdgeQueries {
  const [from, to] = endsOf(edge);
  const { otherNames = [], isLinked } = edge;
  const peer = (field: 'to' | 'from', type: GraphNode['type'], names: readonly string[]): string =>
    anyOf(peerTerms(field, type, byName ? names : [OTHERS]));
  /** The conditions on spans whose own failure is that of the call. */
  const ways: string[] = [];
  const failedAtCaller: string[] = [];
  if (from.type === 'queue') {
    ways.push(allOf(serviceTerm(to), peer('from', 'queue', [from.name, ...otherNames])));
  } else if (to.type !== 'service') {
    ways.push(allOf(serviceTerm(from), peer('to', to.type, [to.name, ...otherNames])));
  } else {
    if (from.name !== to.name || to.name === OTHERS) {
      const callee = `{${allOf(serviceTerm(to), COUNTED_TERM)}}`;
      ways.push(`{${serviceTerm(from)}} > ${callee}`);
      // After a timeout, only the caller's span has failed. A failed message is its queue's.
      const isRequest = usesQueue ? 'NOT spanline.to=queue:* NOT spanline.from=queue:*' : '';
      failedAtCaller.push(
        `{${allOf(serviceTerm(from), 'kind=client error=true', isRequest)}} > ${callee}`,
      );
    }
    // These calls never arrived, so they are the ones that matter in an outage.
    if (otherNames.length > 0) {
      ways.push(allOf(serviceTerm(from), peer('to', 'external', otherNames)));
    }
    if (isLinked) ways.push(allOf(serviceTerm(to), `spanline.from=${LINK}`));
  }
  return {
    query: ways.join(' OR '),
    failedQuery: [...ways.map((way) => `${way} error=true`), ...failedAtCaller].join(' OR '),
  };
}

function peerTerms(field: 'to' | 'from', type: string, names: readonly string[]): string[] {
  if (names.includes(OTHERS)) return [`spanline.${field}=${type}:*`];
  return [...new Set(names)].map((name) => fieldTermOf(`spanline.${field}`, `${type}:${name}`));
}

export function endsOf({ from, fromType, to, toType }: EdgeEnds): [GraphNode, GraphNode] {
  return [
    { name: from, type: fromType },
    { name: to, type: toType },
  ];
}

function fits({ failedQuery }: EdgeQueries): boolean {
  return failedQuery.length <= MAX_LENGTH;
}

function serviceTerm({ name }: GraphNode): string {
  return name === OTHERS ? '' : fieldTermOf('service', name);
}

export function allOf(...terms: string[]): string {
  return terms.filter(Boolean).join(' ');
}

export function anyOf(terms: readonly string[]): string {
  return terms.length === 1 ? terms[0] : `(${terms.join(' OR ')})`;
}
