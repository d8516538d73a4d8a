import { SpanKind } from '../../proto/span';
import { receives, sends } from '../span-tree';
import type { Outline } from './outline';
import { NONE, type OutlineTree, outlineTreeOf } from './outline-tree';
import { MIN_REPEATED_CALLS, sequentialRuns, startsAfter } from './sequential-runs';

/*
 * The one definition of what the error groups and the statement groups count. Every store counts by
 * it, and the `spanline.` fields of a query search by it, so that a figure and its traces agree.
 */

export const enum Role {
  /** It has failed, and no failure below it explains that. */
  Origin = 1,
  /** No earlier span of the trace is an origin of the same group. */
  FirstOrigin = 2,
  /** It has a statement, and does not just wrap another span that has one, as a query builder's does. */
  Call = 4,
  /** No earlier call of its request has the same statement. */
  FirstCall = 8,
  /** It is a call in an N+1. */
  Repeated = 16,
  /** It is the first such call of its request with this statement. */
  FirstRepeated = 32,
}

/** All are by position among the outlines. */
export interface Roles {
  /** The sum of its `Role`s. The second copy of a span has none. */
  readonly roles: number[];
  readonly isCopy: boolean[];
  /** The span by which its service took the request, or `NONE` if that is missing. */
  readonly endpoints: number[];
  /** The highest endpoint above it, where the request entered the system. */
  readonly roots: number[];
  /** For the first call of an N+1: the time of all its calls but the longest. */
  readonly savableUs: Map<number, number>;
}

/** @param spans of one trace, in any order */
export function rolesOf(spans: readonly Outline[]): Roles {
  const tree = outlineTreeOf(spans);
  const result: Roles = {
    roles: new Array(spans.length).fill(0),
    isCopy: new Array(spans.length).fill(true),
    endpoints: new Array(spans.length).fill(NONE),
    roots: new Array(spans.length).fill(NONE),
    savableUs: new Map(),
  };
  const { endpoints, roots } = result;
  let [hasFailure, hasStatement] = [false, false];
  for (const at of tree.order) {
    const span = spans[at];
    const parent = tree.parents[at];
    result.isCopy[at] = false;
    hasFailure ||= span.failed;
    hasStatement ||= span.statement !== '';
    const isFromOutside =
      parent === NONE ? span.parentId === undefined : spans[parent].service !== span.service;
    if (receives(span) || (isFromOutside && !sends(span))) endpoints[at] = at;
    else if (parent !== NONE && !isFromOutside) endpoints[at] = endpoints[parent];
    roots[at] = parent !== NONE && roots[parent] !== NONE ? roots[parent] : endpoints[at];
  }
  if (hasFailure) markOrigins(spans, tree, result);
  if (hasStatement) markCalls(spans, tree, result);
  return result;
}

/** The request in which something happened. */
export interface Caller {
  /** The operation by which the service took it. Empty if that span is missing, or there is none. */
  readonly endpoint: string;
  /** The service, a space and the operation at which it entered the system. Empty if that is the endpoint. */
  readonly root: string;
}

export function callerOf(spans: readonly Outline[], roles: Roles, at: number): Caller {
  const [endpoint, root] = [roles.endpoints[at], roles.roots[at]];
  return {
    endpoint: endpoint === NONE ? '' : spans[endpoint].operation,
    root: root === endpoint ? '' : `${spans[root].service} ${spans[root].operation}`,
  };
}

/** The rules are those of a trace's findings. Middleware seldom marks its spans, so a failure passes them. */
function markOrigins(spans: readonly Outline[], tree: OutlineTree, { roles }: Roles): void {
  const isReached = new Array<boolean>(spans.length).fill(false);
  const origins: number[] = [];
  for (let next = tree.order.length - 1; next >= 0; next--) {
    const at = tree.order[next];
    const span = spans[at];
    // Its children are all decided by now.
    let passing: number[] | undefined;
    for (let child = tree.firstChild[at]; child !== NONE; child = tree.nextSibling[child]) {
      if (!(spans[child].failed || isReached[child]) || !passesFailure(spans[child], span))
        continue;
      passing ??= [];
      passing.push(child);
    }
    isReached[at] = passing !== undefined && !wereRetried(passing, spans, tree, isReached);
    if (span.failed && !isReached[at] && span.signature !== '') origins.push(at);
  }
  const seen = new Set<string>();
  for (const at of inOrderOfStart(origins, spans)) {
    const { service, operation, signature } = spans[at];
    const group = origins.length > 1 ? JSON.stringify([service, operation, signature]) : '';
    roles[at] |= seen.has(group) ? Role.Origin : Role.Origin | Role.FirstOrigin;
    seen.add(group);
  }
}

/** A call that went well ends a failure, and so does work that its parent did not wait for. */
function passesFailure(span: Outline, parent: Outline): boolean {
  if (span.kind === SpanKind.consumer) {
    const endsLater = span.startUs + span.durationUs > parent.startUs + parent.durationUs;
    return !endsLater && parent.kind !== SpanKind.producer;
  }
  const isCall = span.kind === SpanKind.client || span.kind === SpanKind.server;
  return !isCall || span.failed || span.hasFailureStatus;
}

/** OpenTelemetry names every HTTP call by its method alone. */
export const BARE_METHOD = /^(?:HTTPS? ?)?(?:GET|POST|PUT|PATCH|DELETE|HEAD|OPTIONS)?$/i;

/** Whether each of these siblings was followed by the one call of its kind that went well. */
function wereRetried(
  failed: readonly number[],
  spans: readonly Outline[],
  { parents, firstChild, nextSibling }: OutlineTree,
  isReached: readonly boolean[],
): boolean {
  const targetOf = (at: number): string | undefined => {
    const { service, operation, statement } = spans[at];
    // A statement's shape does not show whether it asked for the same.
    if (statement.includes('?')) return undefined;
    if (!BARE_METHOD.test(operation)) return `${service}\n${operation}\n${statement}`;
    const callee = firstChild[at] === NONE ? undefined : spans[firstChild[at]];
    return callee && nextSibling[firstChild[at]] === NONE
      ? `${callee.service}\n${callee.operation}`
      : undefined;
  };
  const successes = new Map<string | undefined, Outline | undefined>();
  for (let at = firstChild[parents[failed[0]]]; at !== NONE; at = nextSibling[at]) {
    if (spans[at].failed || spans[at].hasFailureStatus || isReached[at]) continue;
    const target = targetOf(at);
    if (target !== undefined) successes.set(target, successes.has(target) ? undefined : spans[at]);
  }
  return failed.every((at) => {
    const success = successes.size > 0 && successes.get(targetOf(at));
    return success && startsAfter(success, spans[at]);
  });
}

function markCalls(spans: readonly Outline[], tree: OutlineTree, result: Roles): void {
  const { roles, endpoints } = result;
  /** How many calls of its own service each span is, or has below it. */
  const callCounts = new Array<number>(spans.length).fill(0);
  const calls: number[] = [];
  for (let next = tree.order.length - 1; next >= 0; next--) {
    const at = tree.order[next];
    if (spans[at].statement !== '' && callCounts[at] === 0) {
      callCounts[at] = 1;
      roles[at] |= Role.Call;
      calls.push(at);
    }
    const parent = tree.parents[at];
    if (parent !== NONE && spans[parent].service === spans[at].service && endpoints[at] !== at) {
      callCounts[parent] += callCounts[at];
    }
  }

  /** An ORM wraps each call in spans of its own, so the loop is in the first span that has several. */
  const loopOf = (call: number): number | string => {
    let at = call;
    while (tree.parents[at] !== NONE && callCounts[at] === 1) at = tree.parents[at];
    return callCounts[at] > 1 ? at : `${spans[at].parentId}`;
  };
  const requestOf = (at: number): number | string =>
    endpoints[at] === NONE ? spans[at].service : endpoints[at];
  for (const alike of groupsOf(calls, (at) => spans[at].statement)) {
    for (const ofRequest of groupsOf(alike, requestOf)) {
      roles[inOrderOfStart(ofRequest, spans)[0]] |= Role.FirstCall;
      if (ofRequest.length >= MIN_REPEATED_CALLS) {
        markRepeats(groupsOf(ofRequest, loopOf), spans, result);
      }
    }
  }
}

/** @param loops calls of one request with one statement, in order of start */
function markRepeats(loops: Iterable<number[]>, spans: readonly Outline[], result: Roles): void {
  const runs = [...loops].flatMap((calls) => sequentialRuns(calls, (at) => spans[at]));
  for (const run of runs) {
    let [totalUs, longestUs] = [0, 0];
    for (const at of run) {
      result.roles[at] |= Role.Repeated;
      totalUs += Math.max(0, spans[at].durationUs);
      longestUs = Math.max(longestUs, spans[at].durationUs);
    }
    result.savableUs.set(run[0], totalUs - longestUs);
  }
  if (runs.length > 0) result.roles[runs[0][0]] |= Role.FirstRepeated;
}

function groupsOf(positions: number[], keyOf: (at: number) => unknown): Iterable<number[]> {
  if (positions.length === 1) return [positions];
  const groups = new Map<unknown, number[]>();
  for (const at of positions) {
    const key = keyOf(at);
    if (!groups.get(key)?.push(at)) groups.set(key, [at]);
  }
  return groups.values();
}

/** Sorts in place. */
function inOrderOfStart(positions: number[], spans: readonly Outline[]): number[] {
  if (positions.length < 2) return positions;
  return positions.sort(
    (a, b) =>
      spans[a].startUs - spans[b].startUs ||
      spans[a].durationUs - spans[b].durationUs ||
      (spans[a].id < spans[b].id ? -1 : 1),
  );
}
