import { NO_ENVIRONMENT } from '../../proto/deployment';
import { clipped, formatCount, formatDuration, formatShare } from '../format';
import type {
  ComparedDeploy,
  Deploy,
  Regression,
  RegressionLocation,
  VersionFigures,
} from './regression-types';

const MAX_VERSION_LENGTH = 40;
/** An operation with more than this share is named in the sentence. */
const MIN_LEADING_SHARE = 0.5;

export function versionText(version: string): string {
  return version === '' ? 'no version' : clipped(version, MAX_VERSION_LENGTH);
}

/** Such as `checkout 1.4 → 1.5 in production`. */
export function deployText(deploy: Deploy): string {
  const { service, previousVersion, version, environment, isRollback } = deploy;
  const change = `${versionText(previousVersion)} → ${versionText(version)}`;
  return `${clipped(service, 60)} ${change}${inEnvironment(environment)}${isRollback ? ' (a rollback)' : ''}`;
}

export function verdictText(deploy: ComparedDeploy): string {
  const { verdict, endpointCount, skippedEndpointCount } = deploy;
  if (verdict === 'too-few') return 'Too few requests or minutes to tell';
  const skipped =
    skippedEndpointCount > 0 ? `; ${skippedEndpointCount} more had too few requests` : '';
  const result = verdict === 'regressed' ? 'Regressed' : 'No regression found';
  return `${result}, comparing ${deploy.areDurationsCompared ? '' : 'only the failures of '}${formatCount(endpointCount, 'endpoint')}${skipped}`;
}

/** With a decimal where it matters: failures that grow from 0.1% to 0.9% are not "<1%" twice. */
export function errorShareText({
  errors,
  calls,
}: Pick<VersionFigures, 'errors' | 'calls'>): string {
  const percent = (100 * errors) / calls;
  return `${percent >= 10 ? Math.round(percent) : Number(percent.toPrecision(2))}%`;
}

export function sentenceOf(regression: Omit<Regression, 'sentence'>): string {
  const { service, operation, environment, figure, before, after, replacedBy } = regression;
  const endpoint = `${clipped(operation, 80)} of ${clipped(service, 60)}${inEnvironment(environment)}`;
  const [is, fails] = replacedBy === undefined ? ['is', 'fails'] : ['was', 'failed'];
  const version = `version ${versionText(after.version)}`;
  const earlier =
    before.version === '' ? 'without a version' : `in version ${versionText(before.version)}`;
  const against = `${earlier}${regression.isSideBySide ? ' at the same time' : ''}`;
  const change =
    figure === 'errors'
      ? `${fails} more in ${version}: ${errorShareText(after)} of requests, against ${errorShareText(before)}`
      : `${is} slower in ${version}: ${figure.slice(0, 3)} ${formatDuration(after[figure])}, against ${formatDuration(before[figure])}`;
  const replaced = replacedBy === undefined ? '' : `; ${versionText(replacedBy)} has replaced it`;
  return `${endpoint} ${change} ${against}${locationClause(regression)}${replaced}${keptClause(regression)}.`;
}

function keptClause({ figure, keptBy }: Pick<Regression, 'figure' | 'keptBy'>): string {
  if (!keptBy) return '';
  const { version, value } = keptBy;
  const text =
    figure === 'errors' ? errorShareText({ errors: value, calls: 1 }) : formatDuration(value);
  return `; in ${versionText(version)} it is still ${text}`;
}

export function locationText({ service, operation, share, extraUs }: RegressionLocation): string {
  const name = `${clipped(service, 60)}: ${clipped(operation, 80)}`;
  return extraUs === undefined
    ? `${formatShare(share)} of the added failures begin in ${name}`
    : `${formatShare(share)} of the added time is in ${name} (${formatDuration(extraUs)} more in a request)`;
}

function locationClause({ type, locations = [] }: Pick<Regression, 'type' | 'locations'>): string {
  const [lead] = locations;
  if (!lead || lead.share <= MIN_LEADING_SHARE) return '';
  const what = type === 'slower' ? 'time is' : 'failures begin';
  return `, and ${formatShare(lead.share)} of the added ${what} in ${clipped(lead.service, 60)}: ${clipped(lead.operation, 80)}`;
}

function inEnvironment(environment: string): string {
  return environment === NO_ENVIRONMENT ? '' : ` in ${clipped(environment, 40)}`;
}
