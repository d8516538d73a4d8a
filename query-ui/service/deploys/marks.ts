import { formatCount } from '../../../analysis/format';
import { MINUTE_US, OTHERS } from '../../../analysis/graph/chart-types';
import type { ChartsAnswer } from '../../../analysis/query-api/answers';
import type { QueryScope } from '../request-context';
import { type RolloutsQuery, readRollouts } from './rollouts';

const MAX_MARKS = 200;

/** Adds the deploys of the services that were asked for, or else of those that have a series, or else of all. */
export async function withDeploys(
  scope: QueryScope,
  answer: Omit<ChartsAnswer, 'deploys'>,
  asked: Pick<RolloutsQuery, 'services' | 'environment'>,
): Promise<ChartsAnswer> {
  const { startUs, endUs, series, by } = answer;
  if (series.length === 0) return { ...answer, deploys: [] };
  const charted = by.includes('service')
    ? series.map(({ service = OTHERS }) => service)
    : undefined;
  const { rollouts, notes } = await readRollouts(scope, {
    environment: asked.environment,
    services: asked.services ?? charted,
    fromMinute: startUs / MINUTE_US,
    toMinute: Math.ceil(endUs / MINUTE_US),
  });
  const leftOut = rollouts.length - MAX_MARKS;
  const cut = leftOut > 0 ? [`Not marked: ${formatCount(leftOut, 'older deploy')}.`] : [];
  return {
    ...answer,
    deploys: rollouts.slice(0, MAX_MARKS).map(({ deploy }) => deploy),
    notes: [...answer.notes, ...notes, ...cut],
  };
}
