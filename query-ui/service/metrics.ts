import { capNotes } from '../../analysis/graph/cap-notes';
import type { ChartQuery, Series } from '../../analysis/graph/chart-types';
import { SpanKind } from '../../proto/span';
import { maxSeriesFor, minuteOf } from './charts';
import type { QueryScope } from './request-context';

const MINUTE_MS = 60_000;

export interface MetricRequest {
  /** A latency quantile in milliseconds, calls per second, or the share of calls that failed. */
  readonly type: 'latencies' | 'calls' | 'errors';
  readonly quantile?: number;
  readonly services?: readonly string[];
  readonly kinds?: readonly SpanKind[];
  readonly byOperation: boolean;
  readonly endMs?: number;
  readonly lookbackMs?: number;
  readonly stepMs?: number;
  /** How far each point looks back. */
  readonly windowMs?: number;
}

export interface MetricSeries {
  readonly service: string;
  readonly operation?: string;
  /** A point that has no value is left out. */
  readonly points: { readonly timeMs: number; readonly value: number }[];
}

export interface Metric {
  readonly series: MetricSeries[];
  readonly warnings: string[];
}

/** One metric over a sliding window, as Jaeger's Monitor page draws it. */
export async function metric(scope: QueryScope, request: MetricRequest): Promise<Metric> {
  const { type, endMs = Date.now() } = request;
  const query = chartQueryOf(request, endMs);
  const { series, seriesLeftOut, spansInOthers } = await scope.reader.chart(query, scope.options);
  if (type === 'calls') await fillLastWindow(scope, query, series);

  const valueAt = ({ calls, errors, quantilesUs }: Series, point: number): number => {
    if (type === 'calls') return calls[point] / (query.windowMinutes * 60);
    return type === 'errors' ? errors[point] / calls[point] : quantilesUs[0][point] / 1000;
  };
  const timesMs = Array.from({ length: query.pointCount }, (_, point) =>
    Math.max(0, Math.min(endMs, (query.firstEnd + point * query.stepMinutes) * MINUTE_MS)),
  );
  const warnings = capNotes({ spansInOthers });
  if (seriesLeftOut > 0)
    warnings.push(`Left out: ${seriesLeftOut} series with fewer calls than these.`);
  const lines = series.map((each) => ({
    service: each.service,
    operation: each.operation,
    points: timesMs
      .map((timeMs, point) => ({ timeMs, value: valueAt(each, point) }))
      .filter(({ value }) => !Number.isNaN(value)),
  }));
  return { series: lines, warnings };
}

function chartQueryOf(request: MetricRequest, endMs: number): ChartQuery {
  const { type, quantile = 0.5, services, kinds = [SpanKind.server], byOperation } = request;
  const { stepMs = MINUTE_MS, lookbackMs = 60 * MINUTE_MS, windowMs = 10 * MINUTE_MS } = request;
  const inMinutes = (ms: number): number => Math.max(1, Math.round(ms / MINUTE_MS));
  const stepMinutes = inMinutes(stepMs);
  const pointCount = 1 + Math.floor(inMinutes(lookbackMs) / stepMinutes);
  return {
    services,
    kinds,
    byOperation,
    firstEnd: minuteOf(endMs * 1000 - 1) + 1 - (pointCount - 1) * stepMinutes,
    stepMinutes,
    windowMinutes: inMinutes(windowMs),
    pointCount,
    quantiles: type === 'latencies' ? [quantile] : [],
    maxSeries: maxSeriesFor(pointCount),
  };
}

/**
 * Until the last minute has ended, its window is short, and a steady rate would seem to dip. The
 * missing part is taken from the minute before the window, as if the window slid smoothly.
 */
async function fillLastWindow(
  { reader, options }: QueryScope,
  query: ChartQuery,
  series: Series[],
): Promise<void> {
  const last = query.pointCount - 1;
  const lastEnd = query.firstEnd + last * query.stepMinutes;
  const missing = lastEnd - Date.now() / MINUTE_MS;
  if (missing <= 0 || missing > 1) return;
  const before = await reader.chart(
    { ...query, firstEnd: lastEnd - query.windowMinutes, windowMinutes: 1, pointCount: 1 },
    options,
  );
  for (const { service, operation, total } of before.series) {
    const same = series.find((each) => each.service === service && each.operation === operation);
    if (same) same.calls[last] += missing * total.calls;
  }
}
