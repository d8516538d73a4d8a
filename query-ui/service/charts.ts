import {
  type CallStats,
  MINUTE_US,
  type Minutes,
  USUAL_QUANTILES,
} from '../../analysis/graph/chart-types';
import type { ChartsAnswer, Figures } from '../../analysis/query-api/answers';
import type { SpanKind } from '../../proto/span';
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

export interface ChartsRequest extends TimeRange {
  readonly environment?: string;
  readonly by?: 'service' | 'operation';
  readonly services?: readonly string[];
  readonly operation?: string;
  readonly kinds?: readonly SpanKind[];
  readonly stepUs?: number;
  /** The most series. */
  readonly limit?: number;
}

export async function charts(scope: QueryScope, request: ChartsRequest): Promise<ChartsAnswer> {
  return chartsOver(scope, await sinceFirstCount(scope, request));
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
  { reader, options }: QueryScope,
  request: ChartsRequest,
): Promise<ChartsAnswer> {
  const { by, services, operation, kinds, stepUs, limit = DEFAULT_SERIES } = request;
  const range = minutesOf(request);
  const stepMinutes = stepUs
    ? Math.ceil(stepUs / MINUTE_US)
    : roundStepMinutes((range.toMinute - range.fromMinute) / DEFAULT_MAX_POINTS);
  const fromMinute = range.fromMinute - (range.fromMinute % stepMinutes);
  const pointCount = Math.ceil((range.toMinute - fromMinute) / stepMinutes);
  const { series, seriesLeftOut, spansInOthers } = await reader.chart(
    {
      environment: request.environment,
      services,
      operation,
      kinds,
      byOperation: by === 'operation' || operation !== undefined,
      firstEnd: fromMinute + stepMinutes,
      stepMinutes,
      windowMinutes: stepMinutes,
      pointCount,
      quantiles: USUAL_QUANTILES,
      maxSeries: Math.min(limit, maxSeriesFor(pointCount)),
    },
    options,
  );

  const steps = (first: number, count: number): Minutes => ({
    fromMinute: fromMinute + first * stepMinutes,
    toMinute: fromMinute + (first + count) * stepMinutes,
  });
  return {
    startUs: fromMinute * MINUTE_US,
    stepUs: stepMinutes * MINUTE_US,
    pointCount,
    series: series.map(({ service, operation, total, calls, errors, totalUs, quantilesUs }) => {
      // JSON encodes NaN as null.
      const [p50Us, p95Us, p99Us] = quantilesUs.map((values) => Array.from(values));
      const points = {
        calls: Array.from(calls),
        errors: Array.from(errors),
        perSecond: Array.from(calls, (count, point) => perSecond(count, steps(point, 1))),
        totalUs: Array.from(totalUs),
        p50Us,
        p95Us,
        p99Us,
      };
      return { service, operation, total: figuresOf(total, steps(0, pointCount)), points };
    }),
    seriesLeftOut,
    spansInOthers,
  };
}

/** The whole minutes that a time range touches. By default it ends now. */
export function minutesOf(range: TimeRange, defaultMinutes = DEFAULT_MINUTES): Minutes {
  const { endUs = Date.now() * 1000, startUs = endUs - defaultMinutes * MINUTE_US } = range;
  if (startUs > endUs) throw badRequest('start must not be after end');
  return { fromMinute: minuteOf(startUs), toMinute: minuteOf(endUs) + 1 };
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
