import { sumOf } from '../../analysis/aggregate';
import { formatCount } from '../../analysis/format';
import { OTHERS } from '../../analysis/graph/chart-types';
import type { ErrorsAnswer, QueriesAnswer } from '../../analysis/groups/answers';
import {
  blockedLoopsOf,
  newErrorsOf,
  nPlusOnesOf,
  type OverviewAnswer,
  type Problem,
  regressionsOf,
  worstFirst,
} from '../../analysis/overview/problems';
import { BLOCK_SPAN_NAME } from '../../proto/event-loop-block';
import { blockingFunctions } from './blocking-functions';
import { DAY_MINUTES, minutesOf, rangeOf, sinceFirstCount } from './charts';
import { regressions } from './deploys/regressions';
import { checkLimit } from './errors';
import { BEHIND_NOTE, errorGroups, queryGroups } from './groups';
import type { QueryScope, TimeRange } from './request-context';

const DEFAULT_LIMIT = 20;
const MAX_LIMIT = 100;
/** Blocks are read from their traces, which costs far more than the rollups do. */
const MAX_BLOCKED_SERVICES = 10;
const MAX_COUNTED_SERVICES = 1000;
const BLOCKS_A_SERVICE = 15;
const BLOCKS_BUDGET_MS = 1000;

/** By default it covers the last day. */
export interface OverviewRequest extends TimeRange {
  readonly environment?: string;
  readonly limit?: number;
}

export async function overview(
  scope: QueryScope,
  request: OverviewRequest,
): Promise<OverviewAnswer> {
  const { environment } = request;
  const limit = checkLimit(request.limit ?? DEFAULT_LIMIT, 1, MAX_LIMIT);
  const minutes = minutesOf(await sinceFirstCount(scope, request), DAY_MINUTES);
  const range = rangeOf(minutes);
  const asked = { ...range, environment };
  const readGroups = async (): Promise<[ErrorsAnswer, QueriesAnswer]> => [
    await errorGroups(scope, { ...asked, limit: MAX_LIMIT }, { isBrief: true }),
    await queryGroups(scope, { ...asked, limit: MAX_LIMIT }),
  ];
  // Two at a time, so that a first page leaves one of the store's readers free.
  const [changes, [[errors, queries], blocks]] = await Promise.all([
    regressions(scope, asked),
    readGroups().then(async (groups) => [groups, await blockedLoops(scope, asked)] as const),
  ]);
  const { counts } = await scope.reader.versions(
    { windows: [minutes], stepMinutes: DAY_MINUTES, environment },
    scope.options,
  );

  const problems = worstFirst([
    ...newErrorsOf(errors),
    ...regressionsOf(changes),
    ...nPlusOnesOf(queries),
    ...blocks.problems,
  ]);
  const notes = [
    errors.notes.includes(BEHIND_NOTE) && BEHIND_NOTE,
    ...changes.notes,
    blocks.unreadCount > 0 &&
      `Not read: the blocked event loops of ${formatCount(blocks.unreadCount, 'more service')}.`,
    problems.length > limit &&
      `Not listed: ${formatCount(problems.length - limit, 'smaller problem')}.`,
  ];
  return {
    ...range,
    problems: problems.slice(0, limit),
    failureCount: errors.failureCount,
    spanCount: sumOf(counts, ({ spans }) => spans),
    notes: notes.filter((note) => typeof note === 'string'),
  };
}

/** The rollups say which services were blocked, and the longest blocks of each say by what. */
async function blockedLoops(
  scope: QueryScope,
  asked: OverviewRequest,
): Promise<{ problems: Problem[]; unreadCount: number }> {
  const { fromMinute, toMinute } = minutesOf(asked);
  const { series } = await scope.reader.chart(
    {
      ...{ environment: asked.environment, operation: BLOCK_SPAN_NAME, byOperation: false },
      ...{
        firstEnd: toMinute,
        windowMinutes: toMinute - fromMinute,
        stepMinutes: 1,
        pointCount: 1,
      },
      ...{ quantiles: [], maxSeries: MAX_COUNTED_SERVICES },
    },
    scope.options,
  );
  const blocked = series
    .filter(({ service }) => service !== OTHERS)
    .sort((a, b) => b.total.totalUs - a.total.totalUs);
  const untilMs = performance.now() + BLOCKS_BUDGET_MS;
  const problems: Problem[] = [];
  let readCount = 0;
  for (const { service, total } of blocked.slice(0, MAX_BLOCKED_SERVICES)) {
    if (performance.now() > untilMs) break;
    const request = { ...asked, service, limit: BLOCKS_A_SERVICE, longestFirst: true };
    problems.push(
      ...blockedLoopsOf(await blockingFunctions(scope, request, BLOCKS_BUDGET_MS), total),
    );
    readCount++;
  }
  return { problems, unreadCount: blocked.length - readCount };
}
