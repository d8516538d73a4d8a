import type { ChartQuery, Series } from '../../../analysis/graph/chart-types';
import { SpanKind } from '../../../proto/span';
import { ApiError, quoted } from '../api-error';
import { flag, integer, required } from '../parameters';
import type { TraceSource } from '../trace-source';
import { kindsOf, listOf, MAX_SERIES, minutesOf, positive, seriesThatFit } from './parameters';

export const METRIC_TYPES = ['latencies', 'calls', 'errors'] as const;
type MetricType = (typeof METRIC_TYPES)[number];

const MINUTE_MS = 60_000;

/** Jaeger's UI knows the families by these names. */
const FAMILIES: Record<MetricType, { name: string; help: string }> = {
  latencies: { name: 'latencies', help: 'A quantile of the durations, in milliseconds' },
  calls: { name: 'call_rate', help: 'Calls a second' },
  errors: { name: 'error_rate', help: 'The share of the calls that failed' },
};

/** What Jaeger's Monitor page reads: each point looks back over `ratePer`. */
export async function metricFamily(
  source: TraceSource,
  type: MetricType,
  parameters: URLSearchParams,
): Promise<object> {
  const endMs = integer(parameters, 'endTs') ?? Date.now();
  const query = chartQueryOf(
    parameters,
    endMs,
    type === 'latencies' ? [quantileOf(parameters)] : [],
  );
  const { series } = await source.reader.chart(query, { signal: source.signal });
  if (type === 'calls') await fillLastWindow(source, query, series);

  const pointValue = ({ calls, errors, quantilesUs }: Series, point: number): number => {
    if (type === 'calls') return calls[point] / (query.windowMinutes * 60);
    return type === 'errors' ? errors[point] / calls[point] : quantilesUs[0][point] / 1000;
  };
  const timestamps = Array.from({ length: query.pointCount }, (_, point) => {
    const timeMs = Math.min(endMs, (query.firstEnd + point * query.stepMinutes) * MINUTE_MS);
    return new Date(Math.max(0, timeMs)).toISOString().replace('.000Z', 'Z');
  });
  return {
    name: `service_${query.byOperation ? 'operation_' : ''}${FAMILIES[type].name}`,
    type: 'GAUGE',
    help: FAMILIES[type].help,
    metrics: series.map((each) => ({
      labels: [
        ...(query.byOperation ? [{ name: 'operation', value: each.operation }] : []),
        { name: 'service_name', value: each.service },
      ],
      metricPoints: timestamps
        .map((timestamp, point) => ({
          gaugeValue: { doubleValue: pointValue(each, point) },
          timestamp,
        }))
        .filter(({ gaugeValue }) => !Number.isNaN(gaugeValue.doubleValue)),
    })),
  };
}

function chartQueryOf(parameters: URLSearchParams, endMs: number, quantiles: number[]): ChartQuery {
  required(parameters, 'service');
  const minutes = (name: string, defaultMs: number): number =>
    Math.max(1, Math.round((positive(parameters, name) ?? defaultMs) / MINUTE_MS));
  const stepMinutes = minutes('step', MINUTE_MS);
  const pointCount = 1 + Math.floor(minutes('lookback', 60 * MINUTE_MS) / stepMinutes);
  const { toMinute } = minutesOf(0, endMs * 1000 - 1);
  return {
    services: listOf(parameters, 'service'),
    kinds: kindsOf(parameters, 'spanKind') ?? [SpanKind.server],
    byOperation: flag(parameters, 'groupByOperation'),
    firstEnd: toMinute - (pointCount - 1) * stepMinutes,
    stepMinutes,
    windowMinutes: minutes('ratePer', 10 * MINUTE_MS),
    pointCount,
    quantiles,
    maxSeries: seriesThatFit(pointCount, MAX_SERIES),
  };
}

function quantileOf(parameters: URLSearchParams): number {
  const text = required(parameters, 'quantile');
  if (Number(text) >= 0 && Number(text) <= 1) return Number(text);
  throw new ApiError(400, `quantile must be from 0 to 1, not ${quoted(text)}`);
}

/**
 * While the last minute is under way, its window is short, and a steady rate would seem to dip. What
 * is missing is made up from the minute before the window, as if the window slid smoothly.
 */
async function fillLastWindow(
  source: TraceSource,
  query: ChartQuery,
  series: Series[],
): Promise<void> {
  const last = query.pointCount - 1;
  const firstEnd = query.firstEnd + last * query.stepMinutes;
  const missing = firstEnd - Date.now() / MINUTE_MS;
  if (missing <= 0 || missing > 1) return;
  const before = await source.reader.chart(
    { ...query, firstEnd: firstEnd - query.windowMinutes, windowMinutes: 1, pointCount: 1 },
    { signal: source.signal },
  );
  for (const { service, operation, total } of before.series) {
    const same = series.find((each) => each.service === service && each.operation === operation);
    if (same) same.calls[last] += missing * total.calls;
  }
}
