import { z } from 'zod';
import { formatDuration } from '../../../analysis/format';
import { capNotes } from '../../../analysis/graph/cap-notes';
import { MINUTE_US } from '../../../analysis/graph/chart-types';
import type { ChartSeries, ChartsAnswer } from '../../../analysis/query-api/answers';
import { SpanKind } from '../../../proto/span';
import { minutesOf, roundStepMinutes } from '../../service/charts';
import { figuresText, isoTime, quote, quoteNames } from '../format';
import {
  checkService,
  defineTool,
  optionalText,
  timeRangeArguments,
  timeRangeOf,
  wholeNumber,
} from './tool';

const MAX_STEPS = 12;

export const getCharts = defineTool({
  name: 'get_charts',
  title: 'Get calls, failures and latency',
  description:
    'Shows calls, failures and latency (p50, p95, p99) in all and over time, in about 12 steps: ' +
    'for each service or, with a service, for each of its operations. Use it to see what is ' +
    'slow or failing, and since when.',
  takes: {
    service: optionalText("A service's exact name"),
    operation: optionalText("An operation's exact name"),
    kind: z
      .enum(['server', 'client', 'producer', 'consumer', 'internal', 'unspecified'])
      .optional()
      .describe('Count only such spans: server for the requests that were served. Default: all'),
    ...timeRangeArguments('1h'),
    limit: wholeNumber(1, 50).default(15).describe('Services or operations, the busiest first'),
  },
  async answer({ service, operation, kind, limit, ...window }, tool) {
    const range = timeRangeOf(tool, window);
    const { fromMinute, toMinute } = minutesOf(range);
    // Both ends count, so an hour touches 61 minutes.
    const stepMinutes = roundStepMinutes((toMinute - fromMinute - 1) / MAX_STEPS);
    const charts = await tool.queries.charts(tool.context, {
      by: service ? 'operation' : 'service',
      services: service ? [service] : undefined,
      operation,
      kinds: kind && [SpanKind[kind]],
      stepUs: stepMinutes * MINUTE_US,
      limit,
      ...range,
    });
    if (charts.series.length === 0) {
      await checkService(tool, service);
      const advice = 'Try an earlier "since", or check the names with list_services.';
      return [
        `No such spans are counted from ${isoTime(charts.startUs)} on. ${advice}`,
        ...capNotes(charts),
      ];
    }
    return chartLines(charts);
  },
});

function chartLines(charts: ChartsAnswer): string[] {
  const { startUs, stepUs, pointCount, series, seriesLeftOut } = charts;
  // Before the first call, steps are left out.
  const first = Math.min(
    ...series.map(({ points }) => Math.max(0, points.calls.findIndex(Boolean))),
  );
  const lastUs = startUs + (pointCount - 1) * stepUs;
  const unfinished = lastUs + stepUs > Date.now() * 1000 ? ', which is not over yet' : '';
  return [
    `Each list has a value for every ${formatDuration(stepUs)}, from the step that begins at ` +
      `${isoTime(startUs + first * stepUs)} to that at ${isoTime(lastUs)}${unfinished}.`,
    ...series.flatMap((each) => seriesLines(each, first)),
    ...(seriesLeftOut > 0 ? [`… and ${seriesLeftOut} more. Raise limit, or name one.`] : []),
    ...capNotes(charts),
  ];
}

function seriesLines({ service, operation, total, points }: ChartSeries, first: number): string[] {
  const name = operation === undefined ? quote(service) : quoteNames({ service, operation });
  const inMs = (durations: readonly (number | null)[]): string =>
    durations
      .slice(first)
      .map((us) => (us === null || Number.isNaN(us) ? '-' : Number((us / 1000).toPrecision(3))))
      .join(' ');
  return [
    `${name}: ${figuresText(total)}`,
    `  calls: ${points.calls.slice(first).join(' ')}`,
    ...(total.errors > 0 ? [`  failed: ${points.errors.slice(first).join(' ')}`] : []),
    `  p50 in ms: ${inMs(points.p50Us)}`,
    `  p95 in ms: ${inMs(points.p95Us)}`,
  ];
}
