import { receives, sends } from '../span-tree';
import type { Outline } from './outline';

export const NONE = -1;
/** Both ends of a call may share an id, as may a message's consumers. More than this means bad ids. */
const MAX_WITH_ONE_ID = 16;

/** All are by position among the outlines. */
export interface OutlineTree {
  /** Each span after its parent. A span that was sent twice is here once. */
  readonly order: number[];
  readonly parents: number[];
  readonly firstChild: number[];
  readonly nextSibling: number[];
}

/** The result does not depend on the order of the outlines, and nothing here recurses. */
export function outlineTreeOf(spans: readonly Outline[]): OutlineTree {
  const parents = new Array<number>(spans.length).fill(NONE);
  const firstChild = parents.slice();
  const nextSibling = parents.slice();
  const nextWithId = parents.slice();
  const byId = new Map<Outline['id'], number>();
  const distinct: number[] = [];
  for (let at = 0; at < spans.length; at++) {
    const first = byId.get(spans[at].id) ?? NONE;
    let other = first;
    let count = 1;
    for (; other !== NONE && !isCopy(spans[at], spans[other]); other = nextWithId[other]) count++;
    if (other !== NONE) continue;
    distinct.push(at);
    if (count > MAX_WITH_ONE_ID) continue;
    nextWithId[at] = first;
    byId.set(spans[at].id, at);
  }

  const hasSharedIds = byId.size < distinct.length;
  const order: number[] = [];
  for (const at of distinct) {
    const span = spans[at];
    let parent = NONE;
    if (hasSharedIds && receives(span)) {
      // Zipkin gives both ends of a call one id.
      parent = byId.get(span.id) ?? NONE;
      while (parent !== NONE && !sends(spans[parent])) parent = nextWithId[parent];
    }
    if (parent === NONE && span.parentId !== undefined) {
      parent = byId.get(span.parentId) ?? NONE;
      for (let other = parent; hasSharedIds && other !== NONE; other = nextWithId[other]) {
        if (fitAsParent(spans[other], span) > fitAsParent(spans[parent], span)) parent = other;
      }
    }
    parents[at] = parent;
    if (parent === NONE) order.push(at);
    else {
      nextSibling[at] = firstChild[parent];
      firstChild[parent] = at;
    }
  }

  for (let next = 0; next < order.length; next++) {
    for (let child = firstChild[order[next]]; child !== NONE; child = nextSibling[child]) {
      order.push(child);
    }
  }
  if (order.length < distinct.length) {
    // The rest are in or below a cycle, so their parents mean nothing.
    const reached = new Set(order);
    for (const at of distinct.filter((each) => !reached.has(each))) {
      [parents[at], firstChild[at], nextSibling[at]] = [NONE, NONE, NONE];
      order.push(at);
    }
  }
  return { order, parents, firstChild, nextSibling };
}

function isCopy(a: Outline, b: Outline): boolean {
  return a.startUs === b.startUs && a.kind === b.kind && a.service === b.service;
}

/** Of spans that have the parent's id, the one in the child's own service is best, and then a callee. */
function fitAsParent(candidate: Outline, child: Outline): number {
  return 2 * Number(candidate.service === child.service) + Number(receives(candidate));
}
