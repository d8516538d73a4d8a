import type { Ranking } from '../../analysis/graph/breakdown-types';
import { type CallStats, MINUTE_US, type Minutes, OTHERS } from '../../analysis/graph/chart-types';
import type { ChartsAnswer, Figures } from '../../analysis/query-api/answers';
import { describeGroup, missingKeyNotes, type NamedKey, parseKeys } from './breakdown/keys';
import { type Names, Selection } from './breakdown/selection';
import { fromRollups, fromScan, type GroupsQuery } from './breakdown/sources';
import { withDeploys } from './deploys/marks';
import { badRequest } from './errors';
import type { QueryScope, TimeRange } from './request-context';

export const DAY_MINUTES = 24 * 60;
const DEFAULT_MINUTES = 60;
const DEFAULT_SERIES = 100;
const DEFAULT_MAX_POINTS = 200;
const MAX_SERIES = 1000;
const MAX_POINTS = 11_000;
/** Of all series together. */
const MAX_VALUES = 300_000;
const LAST_MINUTE = Math.floor(Number.MAX_SAFE_INTEGER / MINUTE_US);
/** These align with the clock, and with the store's rollups. */
const STEPS_MINUTES = [1, 2, 5, 10, 30, 60, 120, 360, 720];
/** A rate over the first few seconds of a minute would be mostly noise. */
const MIN_RATE_SECONDS = 10;

export interface ChartsRequest extends TimeRange, Names {
  readonly query?: string;
  readonly environment?: string;
  /** Up to three keys; by default `service`. With none, one series has all that matches. */
  readonly by?: readonly string[];
  /** Which series come first, and so are not left out. By default those with the most calls. */
  readonly rank?: Ranking;
  readonly stepUs?: number;
  /** The most series. */
  readonly limit?: number;
}

type Limiter = <Result>(task: () => Promise<Result>) => Promise<Result>;

/** From the rollups if they can answer, and otherwise from a scan of the stored spans. */
export async function charts(
  scope: QueryScope,
  request: ChartsRequest,
  limitScans?: Limiter,
): Promise<ChartsAnswer> {
  const answer = await chartsOver(scope, await sinceFirstCount(scope, request), limitScans);
  const { services } = new Selection(request);
  return withDeploys(scope, answer, { services, environment: request.environment });
}

/**
 * A start of 0 asks for all time, but a rate over the decades before the first span would mean nothing.
 * The first minute with a count is found by charting the first step that has one, in finer steps.
 */
export async function sinceFirstCount<
  Range extends Pick<ChartsRequest, keyof TimeRange | 'services'>,
>(scope: QueryScope, request: Range): Promise<Range> {
  if (request.startUs !== 0) return request;
  for (let range: TimeRange = { startUs: 0, endUs: request.endUs }; ; ) {
    const answer = await chartsOver(scope, {
      ...range,
      services: request.services,
      limit: MAX_SERIES,
    });
    if (answer.series.length === 0 || answer.seriesLeftOut > 0) {
      return { ...request, startUs: answer.series.length > 0 ? range.startUs : undefined };
    }
    const first = Math.min(...answer.series.map(({ points }) => points.calls.findIndex(Boolean)));
    const startUs = answer.startUs + first * answer.stepUs;
    if (answer.stepUs === MINUTE_US) return { ...request, startUs };
    range = { startUs, endUs: Math.min(startUs + answer.stepUs - 1, request.endUs ?? Infinity) };
  }
}

async function chartsOver(
  scope: QueryScope,
  request: ChartsRequest,
  limitScans: Limiter = (task) => task(),
): Promise<Omit<ChartsAnswer, 'deploys'>> {
  const { environment, rank = 'calls', limit = DEFAULT_SERIES } = request;
  const [keys, selection] = [keysOf(request), new Selection(request)];
  const range = minutesOf(request);
  const stepMinutes = request.stepUs
    ? Math.ceil(request.stepUs / MINUTE_US)
    : roundStepMinutes((range.toMinute - range.fromMinute) / DEFAULT_MAX_POINTS);
  const fromMinute = range.fromMinute - (range.fromMinute % stepMinutes);
  const allPoints = Math.ceil((range.toMinute - fromMinute) / stepMinutes);
  const maxSeries = maxSeriesFor(allPoints);
  const query: GroupsQuery = {
    where: selection.where,
    environment,
    by: keys.map(({ key }) => key),
    rank,
    startUs: fromMinute * MINUTE_US,
    stepUs: stepMinutes * MINUTE_US,
    pointCount: allPoints,
    maxGroups: Math.min(limit, maxSeries),
  };
  const { groups, firstPoint, ...counted } =
    (selection.names && (await fromRollups(scope, query, selection.names, maxSeries))) ??
    (await limitScans(() => fromScan(scope, query)));

  const pointCount = allPoints - firstPoint;
  const steps = (first: number, count: number): Minutes => ({
    fromMinute: fromMinute + (firstPoint + first) * stepMinutes,
    toMinute: fromMinute + (firstPoint + first + count) * stepMinutes,
  });
  const covered = (values: Float64Array): number[] => Array.from(values.subarray(firstPoint));
  const series = groups.map(({ values, total, calls, errors, totalUs, quantilesUs }) => {
    // JSON encodes NaN as null.
    const [p50Us, p95Us, p99Us] = quantilesUs.map(covered);
    const points = {
      calls: covered(calls),
      errors: covered(errors),
      perSecond: covered(calls).map((count, point) => perSecond(count, steps(point, 1))),
      totalUs: covered(totalUs),
      p50Us,
      p95Us,
      p99Us,
    };
    const { label, terms } = describeGroup(keys, values);
    const isOthers = counted.source === 'rollups' && values.includes(OTHERS);
    const query = isOthers ? null : selection.queryWith(terms);
    return { ...label, query, total: figuresOf(total, steps(0, pointCount)), points };
  });
  return {
    ...rangeOf(steps(0, pointCount)),
    stepUs: query.stepUs,
    pointCount,
    by: keys.map(({ name }) => name),
    series,
    cutShort: firstPoint > 0,
    ...counted,
    notes: [
      ...(counted.seriesLeftOut === 0 ? missingKeyNotes(keys, groups) : []),
      ...counted.notes,
    ],
  };
}

/** An operation belongs to its service, so a series of one names both. */
function keysOf({ by = ['service'], operation }: ChartsRequest): NamedKey[] {
  const only = by.length === 1 ? by[0] : undefined;
  const isByOperation = only === 'operation' || (only === 'service' && operation !== undefined);
  return parseKeys(isByOperation ? ['service', 'operation'] : by);
}

/** The whole minutes that a time range touches. By default it ends now. */
export function minutesOf(range: TimeRange, defaultMinutes = DEFAULT_MINUTES): Minutes {
  const { endUs = Date.now() * 1000, startUs = endUs - defaultMinutes * MINUTE_US } = range;
  if (startUs > endUs) throw badRequest('start must not be after end');
  return { fromMinute: minuteOf(startUs), toMinute: minuteOf(endUs) + 1 };
}

/** Both ends are inclusive. */
export function rangeOf({ fromMinute, toMinute }: Minutes): { startUs: number; endUs: number } {
  return { startUs: fromMinute * MINUTE_US, endUs: toMinute * MINUTE_US - 1 };
}

export function minuteOf(timeUs: number): number {
  return Math.max(0, Math.min(LAST_MINUTE, Math.floor(timeUs / MINUTE_US)));
}

export function roundStepMinutes(min: number): number {
  return STEPS_MINUTES.find((step) => step >= min) ?? Math.ceil(min / DAY_MINUTES) * DAY_MINUTES;
}

/** How many series of this length an answer may have. */
export function maxSeriesFor(pointCount: number): number {
  if (pointCount <= MAX_POINTS) return Math.min(MAX_SERIES, Math.floor(MAX_VALUES / pointCount));
  throw badRequest(`that would be ${pointCount} points, and the most is ${MAX_POINTS}; raise step`);
}

export function figuresOf(
  { calls, errors, totalUs, quantilesUs }: CallStats,
  minutes: Minutes,
): Figures {
  const [p50Us = null, p95Us = null, p99Us = null] = quantilesUs;
  return { calls, errors, perSecond: perSecond(calls, minutes), totalUs, p50Us, p95Us, p99Us };
}

/** If the time range has not ended yet, only the part that has passed counts. */
function perSecond(calls: number, { fromMinute, toMinute }: Minutes): number {
  if (calls === 0) return 0;
  const [fromUs, toUs, nowUs] = [fromMinute * MINUTE_US, toMinute * MINUTE_US, Date.now() * 1000];
  const seconds = ((nowUs >= fromUs && nowUs < toUs ? nowUs : toUs) - fromUs) / 1e6;
  return Number((calls / Math.max(MIN_RATE_SECONDS, seconds)).toPrecision(4));
}
