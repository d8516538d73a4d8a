import { groupBy } from '../../../analysis/aggregate';
import { MINUTES_BEFORE } from '../../../analysis/deploys/compare-versions';
import type { ServiceWindow, VersionCount } from '../../../analysis/deploys/counts';
import { hoursOfChange, type Rollout, rolloutsOf } from '../../../analysis/deploys/timeline';
import type { Minutes } from '../../../analysis/graph/chart-types';
import { UNKNOWN_ENVIRONMENT } from '../../../store/charts/cell-format';
import type { QueryScope } from '../request-context';

const HOUR_MINUTES = 60;
/** A version is new if it has not run for so long, while another has. */
const LOOKBACK_MINUTES = 24 * HOUR_MINUTES;
/** Of all services together: the hours that are read by the minute. */
const MAX_HOURS = 300;
/** For more, it is quicker to read all services. */
const MAX_SINGLE_SERVICES = 8;

export interface RolloutsQuery extends Minutes {
  /** By default, all. */
  readonly services?: readonly string[];
  readonly environment?: string;
  /** How far to read, to learn which versions were replaced. By default, to the end of the range. */
  readonly untilMinute?: number;
}

export interface Rollouts {
  /** The newest first. */
  readonly rollouts: readonly Rollout[];
  /** The services that have spans in several environments. */
  readonly inSeveralEnvironments: ReadonlySet<string>;
  /** Whether the hours of the range have counts from before an upgrade, which name no version. */
  readonly hasUnversioned: boolean;
  readonly notes: readonly string[];
}

/** The deploys that began in a time range. It reads the rollups by the hour, and by the minute where versions change. */
export async function readRollouts(
  { reader, options }: QueryScope,
  { services, environment, fromMinute, toMinute, untilMinute = toMinute }: RolloutsQuery,
): Promise<Rollouts> {
  const range = {
    fromMinute: Math.max(0, hourOf(fromMinute) - LOOKBACK_MINUTES),
    toMinute: hourOf(untilMinute - 1) + HOUR_MINUTES,
  };
  const named = services && new Set(services);
  const windows: ServiceWindow[] =
    named && named.size <= MAX_SINGLE_SERVICES
      ? [...named].map((service) => ({ ...range, service }))
      : [range];
  const hours = await reader.versions({ windows, stepMinutes: HOUR_MINUTES }, options);
  const isWanted = (count: VersionCount): boolean =>
    (environment ?? count.environment) === count.environment && (named?.has(count.service) ?? true);
  const wanted = hours.counts.filter(isWanted);

  // Those of the range itself come first, and then the later ones.
  const changed = groupBy(hoursOfChange(wanted), hourKeyOf)
    .map(([count]) => count)
    .filter(({ minute }) => minute >= hourOf(fromMinute - MINUTES_BEFORE))
    .sort(
      (a, b) => Number(a.minute >= toMinute) - Number(b.minute >= toMinute) || b.minute - a.minute,
    );
  const read = changed.slice(0, MAX_HOURS);
  const minutes =
    read.length === 0
      ? { counts: [], isCut: false }
      : await reader.versions(
          { windows: read.map(windowOf), stepMinutes: 1, environment },
          options,
        );

  const readKeys = new Set(read.map(hourKeyOf));
  const unread = new Set(changed.slice(MAX_HOURS).map(hourKeyOf));
  const counts = wanted
    .filter((count) => !readKeys.has(hourKeyOf(count)))
    .concat(minutes.counts.filter(isWanted));
  const inRange = rolloutsOf(counts).filter(
    ({ minute }) => minute >= fromMinute && minute < toMinute,
  );
  const rollouts = inRange.filter(
    ({ deploy, minute }) => !unread.has(hourKeyOf({ service: deploy.service, minute })),
  );
  const isCut = hours.isCut || minutes.isCut || rollouts.length < inRange.length;
  return {
    rollouts,
    inSeveralEnvironments: new Set(
      groupBy(hours.counts, ({ service }) => service)
        .filter((own) => own.some((count) => count.environment !== own[0].environment))
        .map(([{ service }]) => service),
    ),
    hasUnversioned: hours.counts.some(
      (count) =>
        count.environment === UNKNOWN_ENVIRONMENT &&
        (named?.has(count.service) ?? true) &&
        count.minute >= hourOf(fromMinute) &&
        count.minute < toMinute,
    ),
    notes: isCut
      ? [
          'There are too many versions to find every deploy. Name a service, or narrow the time range.',
        ]
      : [],
  };
}

function hourOf(minute: number): number {
  return Math.floor(minute / HOUR_MINUTES) * HOUR_MINUTES;
}

function hourKeyOf({ service, minute }: Pick<VersionCount, 'service' | 'minute'>): string {
  return `${hourOf(minute)} ${service}`;
}

function windowOf({ service, minute }: VersionCount): ServiceWindow {
  return { service, fromMinute: minute, toMinute: minute + HOUR_MINUTES };
}
