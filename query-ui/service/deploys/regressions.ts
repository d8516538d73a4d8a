import { createHash } from 'node:crypto';
import { groupBy, sumOf } from '../../../analysis/aggregate';
import {
  compareVersions,
  type EndpointChange,
  endpointQueriesOf,
  MINUTES_AFTER,
} from '../../../analysis/deploys/compare-versions';
import { sentenceOf } from '../../../analysis/deploys/describe';
import {
  type ComparedDeploy,
  type Regression,
  type RegressionsAnswer,
  UNVERSIONED_NOTE,
  type VersionFigures,
} from '../../../analysis/deploys/regression-types';
import {
  callsOf,
  endOf,
  meanOf,
  quantilesUsOf,
  type TimedStep,
} from '../../../analysis/deploys/requests';
import type { Rollout } from '../../../analysis/deploys/timeline';
import { formatCount } from '../../../analysis/format';
import { MINUTE_US, USUAL_QUANTILES } from '../../../analysis/graph/chart-types';
import { environmentTerm, versionTerm } from '../../../query-language/environment';
import { fieldTermOf } from '../../../query-language/print';
import { KIND_NAMES } from '../../../query-language/tokens';
import { DAY_MINUTES, minuteOf, minutesOf, rangeOf } from '../charts';
import { type QueryScope, remainingMs, type TimeRange } from '../request-context';
import { withKeptMarked } from './kept';
import { locate } from './locate';
import { readRollouts } from './rollouts';

const MAX_DEPLOYS = 200;
const MAX_LISTED = 100;
/** So many deploys are read at once, which bounds the memory that their counts take. */
const BATCH_DEPLOYS = 8;

/** The time range chooses the deploys, by default those of the last day. Their comparisons may reach outside it. */
export interface RegressionsRequest extends TimeRange {
  readonly service?: string;
  readonly environment?: string;
  /** Only the deploys of this version. */
  readonly version?: string;
  /** Also read traces, to give the first regressions their `locations` and `examples`. */
  readonly locate?: boolean;
}

/** Without `locate`, it reads nothing but the rollups. */
export async function regressions(
  scope: QueryScope,
  request: RegressionsRequest,
): Promise<RegressionsAnswer> {
  const { service, environment, version } = request;
  const range = minutesOf(request, DAY_MINUTES);
  const stopAtMs = performance.now() + remainingMs(scope.context) / 2;
  const afterNow = minuteOf(Date.now() * 1000) + 1;
  const untilMinute = Math.max(
    range.toMinute + MINUTES_AFTER,
    Math.min(range.toMinute + DAY_MINUTES, afterNow),
  );
  const services = service === undefined ? undefined : [service];
  const found = await readRollouts(scope, { ...range, services, environment, untilMinute });
  const rollouts = found.rollouts.filter(
    ({ deploy }) => (version ?? deploy.version) === deploy.version,
  );

  const deploys: ComparedDeploy[] = [];
  const all: Regression[] = [];
  while (deploys.length < Math.min(rollouts.length, MAX_DEPLOYS) && performance.now() < stopAtMs) {
    const batch = rollouts.slice(deploys.length, deploys.length + BATCH_DEPLOYS);
    const queries = batch.map(endpointQueriesOf);
    const lists = await scope.reader.endpoints(queries.flat(), scope.options);
    for (const [at, rollout] of batch.entries()) {
      const { changes, ...counts } = compareVersions(rollout, lists.splice(0, queries[at].length));
      const otherwise = counts.areDurationsCompared ? 'none' : 'too-few';
      const verdict = changes.length > 0 ? 'regressed' : otherwise;
      deploys.push({ ...rollout.deploy, verdict, ...counts, replacedBy: rollout.replacedBy });
      const namesEnvironment = found.inSeveralEnvironments.has(rollout.deploy.service);
      all.push(...changes.map((change) => regressionOf(rollout, change, namesEnvironment)));
    }
  }

  // Of a version that was deployed twice, the later deploy counts.
  const distinct = groupBy(all, ({ id }) => id).map(([latest]) => latest);
  const ranked = (await withKeptMarked(scope, distinct, Math.min(untilMinute, afterNow))).sort(
    worstFirst,
  );
  const listed = ranked.slice(0, MAX_LISTED);
  const located = request.locate ? await locate(scope, listed) : { regressions: listed, notes: [] };
  const notes = [
    found.hasUnversioned && UNVERSIONED_NOTE,
    deploys.length < rollouts.length &&
      `Not compared: ${formatCount(rollouts.length - deploys.length, 'older deploy')}. Name a service, or narrow the time range.`,
    listed.length < ranked.length &&
      `Not listed: ${formatCount(ranked.length - listed.length, 'smaller regression')}.`,
  ].filter((note) => note !== false);
  return {
    ...rangeOf(range),
    regressions: located.regressions,
    deploys,
    notes: [...found.notes, ...notes, ...located.notes],
  };
}

function worstFirst(a: Regression, b: Regression): number {
  return (
    Number(a.replacedBy !== undefined) - Number(b.replacedBy !== undefined) ||
    b.addedErrors - a.addedErrors ||
    b.addedUs - a.addedUs
  );
}

/** @param namesEnvironment whether its queries need to */
function regressionOf(
  { deploy, replacedBy }: Rollout,
  change: EndpointChange,
  namesEnvironment: boolean,
): Regression {
  const { service, environment, version, previousVersion } = deploy;
  const { operation, kind, type, figure, isSideBySide, pValue } = change;
  const terms = [
    fieldTermOf('service', service),
    fieldTermOf('operation', operation),
    fieldTermOf('kind', KIND_NAMES[kind]),
    ...(namesEnvironment ? [environmentTerm(environment)] : []),
  ].join(' ');
  const before = figuresOf(previousVersion, terms, change.before);
  const after = figuresOf(version, terms, change.after);
  // One stalled request of the old version may outweigh the whole change in the means.
  const eachUs = Math.max(0, after.meanUs - before.meanUs, after.p50Us - before.p50Us);
  const expectedErrors = (before.errors / before.calls) * after.calls;
  const names = JSON.stringify([service, environment, version, operation, kind, type]);
  const regression = {
    id: createHash('sha256').update(names).digest('hex').slice(0, 16),
    ...{ type, service, operation, environment, deployedUs: deploy.startUs },
    ...{ figure, before, after, isSideBySide },
    addedUs: type === 'slower' ? Math.round(eachUs * after.calls) : 0,
    addedErrors: type === 'failing' ? Math.round(after.errors - expectedErrors) : 0,
    pValue,
    replacedBy,
  };
  return { ...regression, sentence: sentenceOf(regression) };
}

function figuresOf(version: string, terms: string, steps: readonly TimedStep[]): VersionFigures {
  const [p50Us, p95Us, p99Us] = quantilesUsOf(steps, USUAL_QUANTILES).map(Math.round);
  return {
    version,
    startUs: steps[0].minute * MINUTE_US,
    endUs: endOf(steps[steps.length - 1]) * MINUTE_US - 1,
    query: `${terms} ${versionTerm(version)}`,
    calls: callsOf(steps),
    errors: sumOf(steps, ({ errors }) => errors),
    meanUs: Math.round(meanOf(steps, ({ totalUs }) => totalUs)),
    ...{ p50Us, p95Us, p99Us },
  };
}
