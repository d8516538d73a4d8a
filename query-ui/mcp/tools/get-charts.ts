import { z } from 'zod';
import { formatDuration } from '../../analysis/format';
import type { ChartSeries, ChartsAnswer } from '../../api/charts/answers';
import { chartsAnswer } from '../../api/charts/charts';
import { windowOf } from '../../api/charts/parameters';
import { quote, quoteNames } from '../text/quoting';
import { figuresText, isoTime } from '../text/wording';
import { apiParameters, optionalText, wholeNumber, windowArguments } from './arguments';
import { checkService } from './look-ups';
import { defineTool } from './tool';

const USUAL_MINUTES = 60;
const MOST_STEPS = 12;
const DAY_MINUTES = 24 * 60;
const STEPS_MINUTES = [1, 2, 5, 10, 30, 60, 120, 360, 720];

export const getCharts = defineTool({
  name: 'get_charts',
  title: 'Get rates, errors and latency',
  description:
    'Shows calls, failures and latency (p50, p95, p99) in all and over time, in about 12 steps: ' +
    'for each service or, with a service, for each of its operations. Use it to see what is ' +
    'slow or failing, and since when.',
  scope: 'read',
  takes: {
    service: optionalText("A service's exact name"),
    operation: optionalText("An operation's exact name"),
    kind: z
      .enum(['server', 'client', 'producer', 'consumer', 'internal', 'unspecified'])
      .optional()
      .describe('Count only such spans: server for the requests that were served. Default: all'),
    ...windowArguments('1h'),
    limit: wholeNumber(1, 50).default(15).describe('Services or operations, the busiest first'),
  },
  async answer({ service, operation, kind, limit, ...window }, context) {
    const { source } = context;
    const by = service ? 'operation' : 'service';
    const parameters = apiParameters(context, window, { service, operation, kind, limit, by });
    const { fromMinute, toMinute } = windowOf(parameters, USUAL_MINUTES);
    parameters.set('step', String(stepMinutesFor(toMinute - fromMinute - 1) * 60e6));
    const charts = await chartsAnswer(source, parameters);
    if (charts.series.length === 0) {
      await checkService(source, service);
      const advice = 'Try an earlier "since", or check the names with list_services.';
      return [`No such spans are counted from ${isoTime(charts.startUs)} on. ${advice}`];
    }
    return chartLines(charts);
  },
});

function stepMinutesFor(minutes: number): number {
  const least = minutes / MOST_STEPS;
  return (
    STEPS_MINUTES.find((step) => step >= least) ?? Math.ceil(least / DAY_MINUTES) * DAY_MINUTES
  );
}

function chartLines({
  startUs,
  stepUs,
  pointCount,
  series,
  seriesLeftOut,
}: ChartsAnswer): string[] {
  const lastUs = startUs + (pointCount - 1) * stepUs;
  const unfinished = lastUs + stepUs > Date.now() * 1000 ? ', which is not over yet' : '';
  return [
    `Each list has a value for every ${formatDuration(stepUs)}, from the step that begins at ` +
      `${isoTime(startUs)} to that at ${isoTime(lastUs)}${unfinished}.`,
    ...series.flatMap(seriesLines),
    ...(seriesLeftOut > 0 ? [`… and ${seriesLeftOut} more. Raise limit, or name one.`] : []),
  ];
}

function seriesLines({ service, operation, total, points }: ChartSeries): string[] {
  const name = operation === undefined ? quote(service) : quoteNames({ service, operation });
  const inMs = (durations: readonly (number | null)[]): string =>
    durations
      .map((us) => (us === null || Number.isNaN(us) ? '-' : Number((us / 1000).toPrecision(3))))
      .join(' ');
  return [
    `${name}: ${figuresText(total)}`,
    `  calls: ${points.calls.join(' ')}`,
    ...(total.errors > 0 ? [`  failed: ${points.errors.join(' ')}`] : []),
    `  p50 in ms: ${inMs(points.p50Us)}`,
    `  p95 in ms: ${inMs(points.p95Us)}`,
  ];
}
