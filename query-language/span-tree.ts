import { findParents, NO_PARENT } from '../proto/parents';
import { type Resource, type Span, SpanKind } from '../proto/span';
import { valueText } from '../proto/value-text';
import { isShared } from '../proto/zipkin/conventions';
import type { Relative } from './condition';

/** One place in the tree: a span with its copies, and the parts in which Zipkin may send it. */
interface TreeNode {
  /** Its span's id. A callee that shares its caller's has more. */
  readonly id: string;
  readonly spans: Span[];
  /** Set if it shares its caller's id. */
  readonly caller?: TreeNode;
}

/**
 * Who is whose parent among the stored spans of one trace, as its page shows them. The adjusters make
 * that tree by renumbering spans, which a search cannot: it reports the ids that are stored.
 */
export class SpanTree {
  readonly #nodes: TreeNode[] = [];
  readonly #parents: Int32Array;

  /** @param spans in any order, without log records and replaced copies */
  constructor(spans: readonly Span[]) {
    const byId = new Map<string, Span[]>();
    for (const span of spans.toSorted(byStart)) {
      if (!byId.get(span.spanId)?.push(span)) byId.set(span.spanId, [span]);
    }
    const owners = new Map<string, TreeNode>();
    const parentIds = new Map<string, string>();
    for (const [id, group] of byId) {
      const [own, ...callees] = nodesOf(id, group);
      for (const node of [own, ...callees]) this.#nodes.push(node);
      // Not every tracer passes the parent's id on to both ends of a call.
      const named = [...own.spans, ...group].find(({ parentSpanId }) => hasOther(parentSpanId, id));
      parentIds.set(id, named?.parentSpanId ?? '');
      if (callees.length === 0) continue;
      for (const node of [own, ...callees.toReversed()]) {
        for (const place of placesOf(id, node.spans[0])) owners.set(place, node);
      }
      owners.set(id, callees[0]);
    }
    const parentIdOf = ({ id, spans: [span], caller }: TreeNode): string => {
      const parentId = caller?.id ?? (parentIds.get(id) as string);
      if (caller || !owners.has(parentId)) return parentId;
      const place = placesOf(parentId, span).find((each) => owners.has(each)) ?? parentId;
      return (owners.get(place) as TreeNode).id;
    };
    this.#nodes.sort((a, b) => byStart(a.spans[0], b.spans[0]));
    this.#parents = findParents(
      this.#nodes.map((node) => ({
        ...node.spans[0],
        spanId: node.id,
        parentSpanId: parentIdOf(node),
      })),
    ).parents;
  }

  /** Each span that has a parent, with the copies and parts of each. */
  *families(): Generator<{ parent: readonly Span[]; child: readonly Span[] }> {
    for (const [at, parent] of this.#parents.entries()) {
      if (parent === NO_PARENT) continue;
      yield { parent: this.#nodes[parent].spans, child: this.#nodes[at].spans };
    }
  }

  /** The spans that have such a relative among `others`. It takes linear time. */
  having(relative: Relative, others: ReadonlySet<Span>): Set<Span> {
    const isOther = this.#nodes.map(({ spans }) => spans.some((span) => others.has(span)));
    const has = RELATIVES[relative](this.#parents, isOther);
    return new Set(this.#nodes.flatMap(({ spans }, at) => (has[at] ? spans : [])));
  }
}

/** For each node, whether it has such a relative among the marked ones. */
type Relation = (parents: Int32Array, isMarked: readonly boolean[]) => (boolean | undefined)[];

const RELATIVES: Record<Relative, Relation> = {
  parent: (parents, isMarked) => isMarked.map((_, at) => isMarked[parents[at]]),
  ancestor(parents, isMarked) {
    const has = isMarked.map((_, at) =>
      parents[at] === NO_PARENT ? false : isMarked[parents[at]] || undefined,
    );
    for (const start of has.keys()) {
      let known = start;
      while (has[known] === undefined) known = parents[known];
      for (let at = start; at !== known; at = parents[at]) has[at] = has[known];
    }
    return has;
  },
  child(parents, isMarked) {
    const marked = new Set(parents.filter((_, at) => isMarked[at]));
    return isMarked.map((_, at) => marked.has(at));
  },
  descendant(parents, isMarked) {
    const has = isMarked.map(() => false);
    for (const [start, parent] of parents.entries()) {
      if (!isMarked[start]) continue;
      for (let at = parent; at !== NO_PARENT && !has[at]; at = parents[at]) has[at] = true;
    }
    return has;
  },
};

/**
 * The spans with one id are one node, unless they are the ends of a call, as in Zipkin. The caller's
 * then comes first, followed by one for each process that took the call.
 */
function nodesOf(id: string, group: Span[]): TreeNode[] {
  if (group.length === 1) return [{ id, spans: group }];
  const hasSender = group.some(sends);
  const isCallee = (span: Span): boolean =>
    !sends(span) && (isShared(span) || (hasSender && receives(span)));
  const caller = { id, spans: group.filter((span) => !isCallee(span)) };
  if (caller.spans.length === 0) return [{ id, spans: group }];
  const callees = new Map<string, TreeNode>();
  for (const span of group.filter(isCallee)) {
    const key = `${id} ${processOf(span.resource)}`;
    if (!callees.get(key)?.spans.push(span)) callees.set(key, { id: key, spans: [span], caller });
  }
  return [caller, ...callees.values()];
}

/** A child of a shared id belongs to the end in its own process, or else in its own service. */
function placesOf(id: string, { resource }: Span): string[] {
  return [`${id} process ${processOf(resource)}`, `${id} service ${resource.serviceName}`];
}

function processOf({ serviceName, attributes }: Resource): string {
  const tags = attributes.map(({ key, value }) => `${key}=${valueText(value)}`);
  return JSON.stringify([serviceName, ...tags.sort()]);
}

function hasOther(parentSpanId: string, ownId: string): boolean {
  return parentSpanId !== '' && parentSpanId !== ownId;
}

export function sends({ kind }: Pick<Span, 'kind'>): boolean {
  return kind === SpanKind.client || kind === SpanKind.producer;
}

export function receives({ kind }: Pick<Span, 'kind'>): boolean {
  return kind === SpanKind.server || kind === SpanKind.consumer;
}

/** The order does not depend on the one in which a store gives its rows. */
function byStart(a: Span, b: Span): number {
  if (a.startTimeNs !== b.startTimeNs) return a.startTimeNs < b.startTimeNs ? -1 : 1;
  if (a.endTimeNs !== b.endTimeNs) return a.endTimeNs > b.endTimeNs ? -1 : 1;
  if (a.spanId === b.spanId) return a.kind - b.kind;
  return a.spanId < b.spanId ? -1 : 1;
}
