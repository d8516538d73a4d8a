import { formatDuration } from '../../../../analysis/format';
import type { ChartSeries, Figures } from '../../../../analysis/query-api/answers';
import { serviceColour } from '../../display/names';
import { errorShare, formatCallsPer, formatErrorShare, formatRate } from '../format-metrics';
import { type MonitorData, queryOf, sharedRateUnit } from '../load-metrics';
import type { Aspect } from '../trace-searches';

export interface Line {
  readonly label: string;
  /** A CSS variable, as `var(--accent)`. */
  readonly colour: string;
  /** A busier service has the same colour. */
  readonly isDashed: boolean;
  readonly series: ChartSeries;
  /** Finds the traces behind it, if any query can. */
  readonly query: string | null;
  /** Null, and so a gap, where there were no calls. */
  readonly values: (number | null)[];
  readonly overall: number | null;
}

/** What one chart shows. */
export interface Measure {
  readonly title: string;
  readonly aspect: Aspect;
  /** Its values are from 0 to 1. */
  readonly isShare?: boolean;
  readonly lines: readonly Line[];
  readonly format: (value: number) => string;
  readonly formatTick: (value: number) => string;
}

type Reading = (figures: Figures) => number | null;

export function measuresOf(data: MonitorData): Measure[] {
  const { selection, charted } = data;
  const unit = sharedRateUnit(data);
  const isOne = selection.service !== '';
  const colours = charted.series.map(({ service }) => serviceColour(service));
  const lines = (label: string, colour: string, read: Reading): Line[] =>
    charted.series.map((series, index) => ({
      label: isOne
        ? label
        : series.service + (series.spans === selection.spans ? '' : ' (all spans)'),
      colour: isOne ? colour : colours[index],
      isDashed: colours.indexOf(colours[index]) < index,
      series,
      query: queryOf(series),
      values: series.points.calls.map((calls, at) => (calls ? read(metricsAt(series, at)) : null)),
      overall: read(series.total),
    }));
  const p95 = lines('p95', 'var(--service-0)', ({ p95Us }) => p95Us);
  const quantiles = [
    ...lines('p50', 'var(--service-6)', ({ p50Us }) => p50Us),
    ...p95,
    ...lines('p99', 'var(--service-3)', ({ p99Us }) => p99Us),
  ];
  return [
    {
      title: 'Rate',
      aspect: 'all',
      lines: lines('Calls', 'var(--accent)', ({ perSecond }) => perSecond * unit.seconds),
      format: (calls) => formatRate(calls / unit.seconds, unit),
      formatTick: (calls) => formatCallsPer(calls, unit),
    },
    {
      title: 'Errors',
      aspect: 'failed',
      isShare: true,
      lines: lines('Failed', 'var(--error)', errorShare),
      format: formatErrorShare,
      formatTick: (share) => `${Number((share * 100).toPrecision(3))}%`,
    },
    {
      title: isOne ? 'Latency' : 'Latency, p95',
      aspect: 'slowest',
      lines: isOne ? quantiles : p95,
      format: formatDuration,
      formatTick: formatDuration,
    },
  ];
}

/** How many spans stand behind a point. */
export function countAt({ aspect }: Measure, { series }: Line, at: number): number {
  return series.points[aspect === 'failed' ? 'errors' : 'calls'][at] ?? 0;
}

function metricsAt({ points }: ChartSeries, at: number): Figures {
  return {
    calls: points.calls[at],
    errors: points.errors[at],
    perSecond: points.perSecond[at],
    totalUs: points.totalUs[at],
    p50Us: points.p50Us[at],
    p95Us: points.p95Us[at],
    p99Us: points.p99Us[at],
  };
}
