import type { ComponentChildren, JSX } from 'preact';
import { formatCount } from '../../../analysis/format';
import type { Figures } from '../../../analysis/query-api/answers';
import { type Heading, Table } from '../display/table';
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
import '../display/two-line-rows.css';
import './metrics-table.css';

export interface Column<Row> {
  /** In lower case, it is also the column's name in the address. */
  readonly title: string;
  readonly sortsBy: (row: Row) => string | number;
  readonly cell: (row: Row) => ComponentChildren;
}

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

const MAX_ROWS = 200;
const USUAL_SORT = '-calls';

export function MetricsTable<Row extends Figures>(props: Props<Row>): JSX.Element {
  const { label, rows, names, keyOf, isCurrent } = props;
  const columns = [...names, ...metricColumns(props)];
  const columnOf = (sort: string): Column<Row> | undefined =>
    columns.find(({ title }) => title.toLowerCase() === sort.replace(/^-/, ''));
  const sort = props.sort && columnOf(props.sort) ? props.sort : USUAL_SORT;
  const sorted = columnOf(sort) as Column<Row>;
  const isDescending = sort.startsWith('-');
  const shown = rows
    .toSorted((a, b) => compare(sorted.sortsBy(a), sorted.sortsBy(b)) * (isDescending ? -1 : 1))
    .slice(0, MAX_ROWS);

  const order = isDescending ? 'descending' : 'ascending';
  const headings = columns.map((column): Heading => {
    const isName = names.includes(column);
    const descends = column === sorted ? !isDescending : !isName;
    return {
      title: column.title,
      class: isName ? undefined : 'number',
      order: column === sorted ? order : undefined,
      onSort: () => navigateWith({ sort: `${descends ? '-' : ''}${column.title.toLowerCase()}` }),
    };
  });
  return (
    <div class="two-line-rows">
      <Table class="call-figures" label={label} headings={headings}>
        {shown.map((row) => (
          <tr key={keyOf(row)} aria-current={isCurrent?.(row) || undefined}>
            {columns.map((column) => (
              <td key={column.title} class={names.includes(column) ? 'name' : 'number'}>
                {column.cell(row)}
              </td>
            ))}
          </tr>
        ))}
      </Table>
      {rows.length > MAX_ROWS && (
        <p class="note">
          These are the first {MAX_ROWS} of {formatCount(rows.length, 'row')}. Sort by another
          column to see others.
        </p>
      )}
    </div>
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

function compare(a: string | number, b: string | number): number {
  return typeof a === 'string' ? a.localeCompare(String(b)) : a - Number(b);
}
