import type { ComponentChildren, JSX } from 'preact';
import { formatCount } from '../../../analysis/format';
import { type Heading, Table } from './table';
import './two-line-rows.css';

export interface Column<Row> {
  /** In lower case, it is also the column's name in the address. */
  readonly title: string;
  readonly sortsBy: (row: Row) => string | number;
  readonly cell: (row: Row) => ComponentChildren;
}

interface Props<Row> {
  class: string;
  label: string;
  rows: readonly Row[];
  /** The columns that say what a row is. Those of its figures follow them. */
  names: readonly Column<Row>[];
  figures: readonly Column<Row>[];
  keyOf: (row: Row) => string;
  /** A column's name, with `-` before it for the greatest first. */
  sort: string | null;
  /** Applies if `sort` names no column. */
  usualSort: string;
  onSort: (sort: string) => void;
  isCurrent?: (row: Row) => boolean;
}

const MAX_ROWS = 200;

export function SortedTable<Row>(props: Props<Row>): JSX.Element {
  const { label, rows, names, figures, keyOf, onSort, isCurrent } = props;
  const columns = [...names, ...figures];
  const columnOf = (sort: string): Column<Row> | undefined =>
    columns.findLast(({ title }) => title.toLowerCase() === sort.replace(/^-/, ''));
  const sort = props.sort && columnOf(props.sort) ? props.sort : props.usualSort;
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
      onSort: () => onSort(`${descends ? '-' : ''}${column.title.toLowerCase()}`),
    };
  });
  return (
    <div class="two-line-rows">
      <Table class={props.class} label={label} headings={headings}>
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

function compare(a: string | number, b: string | number): number {
  return typeof a === 'string' ? a.localeCompare(String(b)) : a - Number(b);
}
