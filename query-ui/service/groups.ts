import { formatCount } from '../../analysis/format';
import { MINUTE_US } from '../../analysis/graph/chart-types';
import type { ErrorGroup, ErrorsAnswer, QueriesAnswer } from '../../analysis/groups/answers';
import { errorGroupOf } from '../../analysis/groups/error-groups';
import type { GroupCounts, GroupQuery } from '../../analysis/groups/group-types';
import { queryGroupOf } from '../../analysis/groups/query-groups';
import { inEnvironment } from '../../query-language/environment';
import { parseQuery } from '../../query-language/parse';
import { DAY_MINUTES, minutesOf, rangeOf, roundStepMinutes, sinceFirstCount } from './charts';
import { badRequest, checkLimit } from './errors';
import type { QueryScope, TimeRange } from './request-context';

const DEFAULT_LIMIT = 50;
const MAX_LIMIT = 1000;
const TREND_POINTS = 48;
const MAX_EXAMPLES = 3;
/** For the searches that find the examples which the counts lack, together. */
const EXAMPLES_BUDGET_MS = 100;

export const BEHIND_NOTE =
  'The stored spans are still being counted, so the figures are too low. Try again soon.';

/** By default it covers the last day. */
export interface GroupsRequest extends TimeRange {
  readonly environment?: string;
  /** By default all. */
  readonly services?: readonly string[];
  /** Only the group with this id. */
  readonly id?: string;
  /** The most groups by size. As many again may be listed for being new, or an N+1. */
  readonly limit?: number;
}

/** A brief answer has no endpoints, a trend of few points and fewer examples, and is quicker. */
export async function errorGroups(
  scope: QueryScope,
  request: GroupsRequest,
  { isBrief } = { isBrief: false },
): Promise<ErrorsAnswer> {
  const query = await groupQueryOf(scope, request);
  const stepMinutes = roundStepMinutes(
    (query.toMinute - query.fromMinute - 1) / (isBrief ? 1 : TREND_POINTS),
  );
  const counts = await scope.reader.errorGroups(
    { ...query, stepMinutes, withoutCallers: isBrief },
    scope.options,
  );
  const { groupCount, failureCount, failuresInOthers } = counts;
  const groups = counts.groups
    .map(errorGroupOf)
    .filter(({ isNew }, rank) => isNew || rank < query.limit)
    .sort((a, b) => Number(b.isNew) - Number(a.isNew));
  return {
    ...rangeOf(query),
    stepUs: stepMinutes * MINUTE_US,
    groups: isBrief ? groups : await withExamples(scope, groups, query),
    groupCount,
    failureCount,
    notes: notesOf(counts, groupCount - groups.length, 'failure', failuresInOthers),
  };
}

export async function queryGroups(
  scope: QueryScope,
  request: GroupsRequest,
): Promise<QueriesAnswer> {
  const query = await groupQueryOf(scope, request);
  const counts = await scope.reader.statementGroups(query, scope.options);
  const { groups, groupCount, callCount, totalUs, callsInOthers } = counts;
  return {
    ...rangeOf(query),
    groups: groups.map((counted) => queryGroupOf(counted, query.services)),
    groupCount,
    callCount,
    totalUs,
    notes: notesOf(counts, groupCount - groups.length, 'call', callsInOthers),
  };
}

async function groupQueryOf(scope: QueryScope, request: GroupsRequest): Promise<GroupQuery> {
  const { environment, services, id } = request;
  if (id !== undefined && !/^[0-9a-f]{16}$/.test(id)) {
    throw badRequest("id must be a group's id, which has 16 hex digits");
  }
  const limit = checkLimit(request.limit ?? DEFAULT_LIMIT, 1, MAX_LIMIT);
  const minutes = minutesOf(await sinceFirstCount(scope, request), DAY_MINUTES);
  return { ...minutes, environment, services, id, limit };
}

function notesOf(counts: GroupCounts, unlisted: number, noun: string, inOthers: number): string[] {
  return [
    counts.isBehind && BEHIND_NOTE,
    unlisted > 0 && `Not listed: ${formatCount(unlisted, 'smaller group')}.`,
    inOthers > 0 &&
      `In no group: ${formatCount(inOthers, noun)} of a service that has too many different ones.`,
  ].filter((note) => typeof note === 'string');
}

/** The counts keep one example for each interval, and lose it when a late span shows that a failure began elsewhere. */
async function withExamples(
  { reader, options }: QueryScope,
  groups: readonly ErrorGroup[],
  query: GroupQuery,
): Promise<ErrorGroup[]> {
  const { startUs: fromUs } = rangeOf(query);
  const untilMs = performance.now() + EXAMPLES_BUDGET_MS;
  const completed = [...groups];
  for (const [at, group] of groups.entries()) {
    const budgetMs = untilMs - performance.now();
    if (group.examples.length >= Math.min(MAX_EXAMPLES, group.traceCount) || budgetMs <= 0)
      continue;
    const where = inEnvironment(parseQuery(group.query), query.environment);
    const { traces } = await reader.searchPage(
      { where, fromUs, toUs: group.lastUs, sort: 'newest', limit: MAX_EXAMPLES, budgetMs },
      options,
    );
    const examples = new Set([...traces.map(({ traceId }) => traceId), ...group.examples]);
    completed[at] = { ...group, examples: [...examples].slice(0, MAX_EXAMPLES) };
  }
  return completed;
}
