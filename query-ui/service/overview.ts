import { formatCount } from '../../analysis/format';
import { MINUTE_US } from '../../analysis/graph/chart-types';
import {
  blockedLoopsOf,
  newErrorsOf,
  nPlusOnesOf,
  type OverviewAnswer,
  regressionsOf,
  worstFirst,
} from '../../analysis/overview/problems';
import { blockingFunctions } from './blocking-functions';
import { DAY_MINUTES, minutesOf, sinceFirstCount } from './charts';
import { regressions } from './deploys/regressions';
import { checkLimit } from './errors';
import { BEHIND_NOTE, errorGroups, queryGroups } from './groups';
import type { QueryScope, TimeRange } from './request-context';

const DEFAULT_LIMIT = 20;
const MAX_LIMIT = 100;
/** Blocks are read from their traces, which costs far more than the rollups do. */
const MAX_BLOCKS = 500;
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
  const range = {
    startUs: minutes.fromMinute * MINUTE_US,
    endUs: minutes.toMinute * MINUTE_US - 1,
  };
  const asked = { ...range, environment };
  // One after another, so that a first page takes one reader and not all of them.
  const errors = await errorGroups(scope, { ...asked, limit: MAX_LIMIT }, { findsExamples: false });
  const queries = await queryGroups(scope, { ...asked, limit: MAX_LIMIT });
  const changes = await regressions(scope, asked);
  const blocks = await blockingFunctions(scope, { ...asked, limit: MAX_BLOCKS }, BLOCKS_BUDGET_MS);
  const { counts } = await scope.reader.versions(
    { windows: [minutes], stepMinutes: DAY_MINUTES, environment },
    scope.options,
  );

  const problems = worstFirst([
    ...newErrorsOf(errors),
    ...regressionsOf(changes),
    ...nPlusOnesOf(queries),
    ...blockedLoopsOf(blocks),
  ]);
  const notes = [
    errors.notes.includes(BEHIND_NOTE) && BEHIND_NOTE,
    ...changes.notes,
    blocks.cutShort &&
      `Only the newest ${formatCount(blocks.blockCount, 'block')} of an event loop could be read.`,
    problems.length > limit &&
      `Not listed: ${formatCount(problems.length - limit, 'smaller problem')}.`,
  ];
  return {
    ...range,
    problems: problems.slice(0, limit),
    failureCount: errors.failureCount,
    spanCount: counts.reduce((sum, { spans }) => sum + spans, 0),
    notes: notes.filter((note) => typeof note === 'string'),
  };
}
