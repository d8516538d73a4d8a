import type { JSX } from 'preact';
import { clipped, formatDuration } from '../../../../analysis/format';
import type { Ranking } from '../../../../analysis/graph/breakdown-types';
import type { ChartSeries, ChartsAnswer, Figures } from '../../../../analysis/query-api/answers';
import { groupValueText } from '../../../../analysis/query-api/group-text';
import { type Column, SortedTable } from '../../display/sorted-table';
import { formatLatency, formatRate, isFailing, rateUnitOf } from '../../monitor/format-metrics';
import { type Aspect, tracesSearchPath } from '../../monitor/trace-searches';
import { Link } from '../../navigation/link';
import { colourOf, FIGURES } from './figures';
import '../../monitor/metrics-table.css';

interface Props {
  answer: ChartsAnswer;
  figure: Ranking;
  sort: string;
  onSort: (sort: string) => void;
}

const LINK_TITLES: Record<Aspect, string> = {
  all: 'Show their traces',
  failed: 'Show the traces of the failed calls',
  slowest: 'Show the slowest traces',
};

export function GroupTable({ answer, figure, sort, onSort }: Props): JSX.Element {
  const { by, series, startUs, endUs } = answer;
  const rateUnit = rateUnitOf(series.map(({ total }) => total));
  const linked = ({ query, total }: ChartSeries, aspect: Aspect, text: string): JSX.Element =>
    query === null || (aspect === 'failed' && total.errors === 0) ? (
      <span class="quiet">{text}</span>
    ) : (
      <Link
        href={tracesSearchPath(query, { startUs, endUs: endUs + 1 }, aspect)}
        class={aspect === 'failed' && isFailing(total) ? 'failing' : undefined}
        title={LINK_TITLES[aspect]}
      >
        {text}
      </Link>
    );
  const names = by.map(
    (key, at): Column<ChartSeries> => ({
      title: key,
      sortsBy: ({ group, durations }) =>
        key === 'duration' && durations ? durations.fromUs : (group[key] ?? ''),
      cell: (row) => (
        <span
          class={at === 0 ? 'service' : undefined}
          style={{ '--service': colourOf(answer, row) ?? 'transparent' }}
          title={groupValueText(row.group[key])}
        >
          {linked(row, 'all', clipped(groupValueText(row.group[key])))}
        </span>
      ),
    }),
  );
  const column = (
    title: string,
    field: keyof Figures,
    format: (value: number) => string,
    aspect?: Aspect,
  ): Column<ChartSeries> => ({
    title,
    sortsBy: ({ total }) => total[field] ?? 0,
    cell(row) {
      const text = format(row.total[field] ?? 0);
      return aspect ? linked(row, aspect, text) : text;
    },
  });
  const { calls, errors, time } = FIGURES;
  const figures = [
    column(calls.title, 'calls', calls.format, 'all'),
    column('Rate', 'perSecond', (perSecond) => formatRate(perSecond, rateUnit)),
    column(errors.title, 'errors', errors.format, 'failed'),
    column('p50', 'p50Us', formatLatency),
    column('p95', 'p95Us', formatLatency),
    column('p99', 'p99Us', formatLatency, 'slowest'),
    column(time.title, 'totalUs', formatDuration),
  ];
  return (
    <SortedTable
      {...{ names, figures, sort, onSort }}
      class="call-figures group-figures"
      label="Groups"
      rows={series}
      keyOf={({ group }) => JSON.stringify(group)}
      usualSort={`-${FIGURES[figure].title.toLowerCase()}`}
    />
  );
}
