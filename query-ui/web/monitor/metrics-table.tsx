import type { JSX } from 'preact';
import { formatCount } from '../../../analysis/format';
import type { Figures } from '../../../analysis/query-api/answers';
import { type Column, SortedTable } from '../display/sorted-table';
import { navigateWith } from '../navigation/history';
import { Link } from '../navigation/link';
import {
  errorShare,
  formatErrorShare,
  formatLatency,
  formatRate,
  isFailing,
  type RateUnit,
} from './format-metrics';
import type { Aspect } from './trace-searches';
import './metrics-table.css';

interface Props<Row> {
  label: string;
  rows: readonly Row[];
  /** The columns that say what a row is. The metrics' columns follow them. */
  names: readonly Column<Row>[];
  rateUnit: RateUnit;
  keyOf: (row: Row) => string;
  tracesOf: (row: Row, aspect: Aspect) => string;
  /** A column's name, with `-` before it for the greatest first. */
  sort: string | null;
  isCurrent?: (row: Row) => boolean;
}

export function MetricsTable<Row extends Figures>(props: Props<Row>): JSX.Element {
  return (
    <SortedTable
      {...props}
      class="call-figures"
      figures={metricColumns(props)}
      usualSort="-calls"
      onSort={(sort) => navigateWith({ sort })}
    />
  );
}

function metricColumns<Row extends Figures>({ tracesOf, rateUnit }: Props<Row>): Column<Row>[] {
  const latency = (title: 'p50' | 'p95' | 'p99'): Column<Row> => ({
    title,
    sortsBy: (row) => row[`${title}Us`] ?? 0,
    cell: (row) => formatLatency(row[`${title}Us`]),
  });
  const calls = (row: Row): JSX.Element => (
    <Link href={tracesOf(row, 'all')} title="Show their traces">
      {row.calls.toLocaleString('en')}
    </Link>
  );
  const errors = (row: Row): JSX.Element => (
    <Link
      href={tracesOf(row, 'failed')}
      class={isFailing(row) ? 'failing' : undefined}
      title={`Show the traces of ${formatCount(row.errors, 'failed call')}`}
    >
      {formatErrorShare(errorShare(row))}
    </Link>
  );
  const slowest = (row: Row): JSX.Element => (
    <Link href={tracesOf(row, 'slowest')} title="Show the slowest traces">
      {formatLatency(row.p99Us)}
    </Link>
  );
  return [
    { title: 'Calls', sortsBy: (row) => row.calls, cell: calls },
    {
      title: 'Rate',
      sortsBy: (row) => row.perSecond,
      cell: (row) => formatRate(row.perSecond, rateUnit),
    },
    {
      title: 'Errors',
      sortsBy: errorShare,
      cell: (row) => (row.errors > 0 ? errors(row) : <span class="quiet">0%</span>),
    },
    latency('p50'),
    latency('p95'),
    { ...latency('p99'), cell: slowest },
  ];
}
