import { MINUTE_US, type Minutes, USUAL_QUANTILES } from '../../../analysis/graph/chart-types';
import type { ChartsAnswer } from '../../../analysis/query-api/answers';
import { ApiError, quoted } from '../api-error';
import type { TraceSource } from '../trace-source';
import { figuresOf, perSecond } from './figures';
import {
  DAY_MINUTES,
  kindsOf,
  listOf,
  MAX_SERIES,
  positive,
  seriesThatFit,
  windowOf,
} from './parameters';

const DEFAULT_SERIES = 100;
const MOST_POINTS_BY_DEFAULT = 200;
/** Those that fall on the clock's own marks, and on the store's. */
const STEPS_MINUTES = [1, 2, 5, 10, 30, 60, 120, 360, 720];

export async function chartsAnswer(
  { reader, signal }: TraceSource,
  parameters: URLSearchParams,
): Promise<ChartsAnswer> {
  const by = parameters.get('by') || 'service';
  if (by !== 'service' && by !== 'operation') {
    throw new ApiError(400, `by must be service or operation, not ${quoted(by)}`);
  }
  const asked = windowOf(parameters, 60);
  const stepMinutes = stepOf(parameters, asked);
  const fromMinute = asked.fromMinute - (asked.fromMinute % stepMinutes);
  const pointCount = Math.ceil((asked.toMinute - fromMinute) / stepMinutes);
  const limit = Math.min(MAX_SERIES, positive(parameters, 'limit') ?? DEFAULT_SERIES);
  const operation = parameters.get('operation') || undefined;
  const { series, seriesLeftOut } = await reader.chart(
    {
      services: listOf(parameters, 'service'),
      operation,
      kinds: kindsOf(parameters, 'kind'),
      byOperation: by === 'operation' || operation !== undefined,
      firstEnd: fromMinute + stepMinutes,
      stepMinutes,
      windowMinutes: stepMinutes,
      pointCount,
      quantiles: USUAL_QUANTILES,
      maxSeries: seriesThatFit(pointCount, limit),
    },
    { signal },
  );

  const stretch = (first: number, count: number): Minutes => ({
    fromMinute: fromMinute + first * stepMinutes,
    toMinute: fromMinute + (first + count) * stepMinutes,
  });
  return {
    startUs: fromMinute * MINUTE_US,
    stepUs: stepMinutes * MINUTE_US,
    pointCount,
    series: series.map(({ service, operation, total, calls, errors, quantilesUs }) => {
      // JSON spells NaN as null.
      const [p50Us, p95Us, p99Us] = quantilesUs.map((values) => Array.from(values));
      const points = {
        calls: Array.from(calls),
        errors: Array.from(errors),
        perSecond: Array.from(calls, (count, point) => perSecond(count, stretch(point, 1))),
        p50Us,
        p95Us,
        p99Us,
      };
      return { service, operation, total: figuresOf(total, stretch(0, pointCount)), points };
    }),
    seriesLeftOut,
  };
}

function stepOf(parameters: URLSearchParams, { fromMinute, toMinute }: Minutes): number {
  const stepUs = positive(parameters, 'step');
  if (stepUs !== undefined) return Math.ceil(stepUs / MINUTE_US);
  return roundStepMinutes((toMinute - fromMinute) / MOST_POINTS_BY_DEFAULT);
}

export function roundStepMinutes(least: number): number {
  return (
    STEPS_MINUTES.find((step) => step >= least) ?? Math.ceil(least / DAY_MINUTES) * DAY_MINUTES
  );
}
