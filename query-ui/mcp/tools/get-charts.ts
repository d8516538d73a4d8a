import { z } from 'zod';
import { deployText } from '../../../analysis/deploys/describe';
import { formatDuration } from '../../../analysis/format';
import { RANKINGS } from '../../../analysis/graph/breakdown-types';
import { MINUTE_US } from '../../../analysis/graph/chart-types';
import type { ChartSeries, ChartsAnswer } from '../../../analysis/query-api/answers';
import { PERCENTILES_TEXT, SOURCE_TEXTS, splitKeys } from '../../../analysis/query-api/group-text';
import { SpanKind } from '../../../proto/span';
import { syntaxHintFor } from '../../../query-language/hints';
import { MAX_QUERY_LENGTH } from '../../../query-language/parse';
import { minutesOf, roundStepMinutes } from '../../service/charts';
import { enclose, figuresText, isoTime, quote, quoteNames, section } from '../format';
import {
  checkNames,
  defineTool,
  ENVIRONMENT,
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
    'Shows calls, failures, latency (p50, p95, p99) and total time, in all and in about 12 steps: ' +
    'for each service, for each operation of a service, or by any attributes of the spans that ' +
    'match a query. Use it to see what is slow or failing, for whom, and since when.',
  takes: {
    query: optionalText('Count only the spans that match, written as for search_traces'),
    by: z
      .union([z.string(), z.array(z.string())])
      .optional()
      .describe(
        'Up to three keys, as a list or with commas between: attributes such as tenant.id, or service, ' +
          'operation, kind, error, duration, environment. none gives one total',
      ),
    rank: z.enum(RANKINGS).default('calls').describe('Which groups come first'),
    environment: ENVIRONMENT,
    service: optionalText("A service's exact name"),
    operation: optionalText("An operation's exact name"),
    kind: z
      .enum(['server', 'client', 'producer', 'consumer', 'internal', 'unspecified'])
      .optional()
      .describe('Count only such spans: server for the requests that were served. Default: all'),
    ...timeRangeArguments('1h'),
    limit: wholeNumber(1, 50).default(15).describe('The most groups'),
  },
  async answer({ query, by, rank, environment, service, operation, kind, limit, ...window }, tool) {
    const keys = [by ?? []].flat();
    const range = timeRangeOf(tool, window);
    const { fromMinute, toMinute } = minutesOf(range);
    // Both ends count, so an hour touches 61 minutes.
    const stepMinutes = roundStepMinutes((toMinute - fromMinute - 1) / MAX_STEPS);
    const charts = await tool.queries.charts(tool.context, {
      query,
      environment,
      by: keys.length > 0 ? splitKeys(keys) : [service ? 'operation' : 'service'],
      rank,
      services: service ? [service] : undefined,
      operation,
      kinds: kind && [SpanKind[kind]],
      stepUs: stepMinutes * MINUTE_US,
      limit,
      ...range,
    });
    if (charts.series.length === 0) {
      await checkNames(tool, { service, environment });
      const advice =
        syntaxHintFor(query ?? '') ??
        'Try an earlier "since", or check the names with list_services.';
      return [
        `No such spans are counted from ${isoTime(charts.startUs)} on. ${advice}`,
        ...charts.notes,
      ];
    }
    return chartLines(charts, Boolean(query) || keys.length > 0);
  },
});

function chartLines(charts: ChartsAnswer, withQueries: boolean): string[] {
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
    // Before the groups, so that no truncation removes them.
    [SOURCE_TEXTS[charts.source], PERCENTILES_TEXT, ...charts.notes].join(' '),
    ...series.flatMap((each) => [
      `${nameOf(charts, each)}: ${figuresText(each.total)}, ` +
        `total time ${formatDuration(each.total.totalUs)}, ${each.total.perSecond} a second`,
      ...(withQueries && each.query ? [`  query: ${enclose(each.query, MAX_QUERY_LENGTH)}`] : []),
      ...pointLines(each, first),
    ]),
    ...(seriesLeftOut > 0 ? [`… and ${seriesLeftOut} more. Raise limit, or name one.`] : []),
    ...section(
      'Deploys, which get_regressions compares:',
      charts.deploys,
      (deploy) => `${isoTime(deploy.startUs)} ${enclose(deployText(deploy))}`,
    ),
  ];
}

function nameOf(
  { by }: ChartsAnswer,
  { service = '', operation = '', group }: ChartSeries,
): string {
  if (by.join() === 'service') return quote(service);
  if (by.join() === 'service,operation') return quoteNames({ service, operation });
  const parts = by.map((key) => `${key} ${group[key] === null ? 'not set' : quote(group[key])}`);
  return parts.join(', ') || 'All';
}

function pointLines({ total, points }: ChartSeries, first: number): string[] {
  const inMs = (durations: readonly (number | null)[]): string =>
    durations
      .slice(first)
      .map((us) => (us === null || Number.isNaN(us) ? '-' : Number((us / 1000).toPrecision(3))))
      .join(' ');
  return [
    `  calls: ${points.calls.slice(first).join(' ')}`,
    ...(total.errors > 0 ? [`  failed: ${points.errors.slice(first).join(' ')}`] : []),
    `  p50 in ms: ${inMs(points.p50Us)}`,
    `  p95 in ms: ${inMs(points.p95Us)}`,
  ];
}
