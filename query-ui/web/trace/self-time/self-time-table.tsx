import type { JSX } from 'preact';
import { useMemo } from 'preact/hooks';
import { groupBy, sumOf } from '../../../../analysis/aggregate';
import { formatDuration, formatShare } from '../../../../analysis/format';
import { criticalPath } from '../../../../analysis/measures/critical-path';
import { selfTimesUs } from '../../../../analysis/self-time';
import { durationUsOf, type Named, nameOf, operationKey } from '../../../../analysis/span-facts';
import type { SpanNode, TraceTree } from '../../../../analysis/tree';
import { type Choice, Segments } from '../../display/fields';
import { operationText, ServiceName, serviceColour } from '../../display/names';
import { SortHeading } from '../../display/sort-heading';
import { addressWith, type Changes, navigate } from '../../navigation/history';
import { useFold } from '../details/folded';
import { SpanKeys } from '../state/span-keys';
import { SpanList } from './span-list';
import './self-time.css';

interface Row extends SpanGroup, Named {
  readonly criticalUs: number;
}

/** By node index. */
interface NodeTimes {
  readonly selfUs: Float64Array;
  readonly criticalUs: Float64Array;
}

interface Column {
  /** As the address names it. */
  readonly name: string;
  readonly title: string;
  readonly isNumber: boolean;
  /** Names start from A, and numbers from the largest. */
  compare(a: Row, b: Row): number;
}

const { compare: compareNames } = new Intl.Collator('en', { numeric: true });

const SELF_TIME = numberColumn('self', 'Self time', (row) => row.selfUs);

const COLUMNS: readonly Column[] = [
  nameColumn('service', 'Service'),
  nameColumn('operation', 'Operation'),
  numberColumn('spans', 'Spans', (row) => row.nodes.length),
  numberColumn('errors', 'Errors', (row) => row.errorCount),
  numberColumn('mean', 'Mean duration', meanUs),
  numberColumn('critical', 'Critical path', (row) => row.criticalUs),
  SELF_TIME,
];

function meanUs({ totalUs, nodes }: SpanGroup): number {
  return totalUs / nodes.length;
}

/** The most self time first, which also breaks the ties of any other order. */
function rowsOf(tree: TraceTree, times: NodeTimes, isByService: boolean): Row[] {
  const keyOf = isByService ? ({ service }: SpanNode) => service : operationKey;
  return groupBy(tree.nodes, keyOf)
    .map((nodes) =>
      Object.assign(groupOf(nodes, times.selfUs), nameOf(nodes[0]), {
        criticalUs: sumOf(nodes, ({ index }) => times.criticalUs[index]),
      }),
    )
    .sort(SELF_TIME.compare);
}

function nameColumn(name: keyof Named, title: string): Column {
  return { name, title, isNumber: false, compare: (a, b) => compareNames(a[name], b[name]) };
}

function numberColumn(name: string, title: string, amountOf: (row: Row) => number): Column {
  return { name, title, isNumber: true, compare: (a, b) => amountOf(b) - amountOf(a) };
}

/** Spans that are shown as one: a row of the table, or a frame of the flame graph. */
export interface SpanGroup {
  /** At least one. */
  readonly nodes: readonly SpanNode[];
  readonly errorCount: number;
  readonly totalUs: number;
  readonly selfUs: number;
}

/** @param selfUs from `selfTimesUs` */
export function groupOf(nodes: readonly SpanNode[], selfUs: Float64Array): SpanGroup {
  return {
    nodes,
    errorCount: sumOf(nodes, ({ failed }) => Number(failed)),
    totalUs: sumOf(nodes, durationUsOf),
    selfUs: sumOf(nodes, ({ index }) => selfUs[index]),
  };
}

interface Props {
  tree: TraceTree;
  parameters: URLSearchParams;
  onOpen: (node: SpanNode) => void;
}

const GROUPINGS: Choice[] = [
  ['', 'By operation'],
  ['service', 'By service'],
];

const change = (changes: Changes): void => navigate(addressWith(changes));

export function SelfTimeTable({ tree, parameters, onOpen }: Props): JSX.Element {
  const isByService = parameters.get('by') === 'service';
  const columns = COLUMNS.filter(({ name }) => !isByService || name !== 'operation');
  const [, minus, sortName] = /^(-?)(.*)$/s.exec(parameters.get('sort') ?? '') ?? [];
  const sort = columns.find(({ name }) => name === sortName) ?? SELF_TIME;
  const isReversed = minus === '-';

  const times = useMemo(
    () => ({ selfUs: selfTimesUs(tree), criticalUs: criticalPath(tree).ownUs }),
    [tree],
  );
  const rows = useMemo(() => rowsOf(tree, times, isByService), [times, isByService]);
  const sorted = useMemo(
    () => rows.toSorted((a, b) => (isReversed ? sort.compare(b, a) : sort.compare(a, b))),
    [rows, sort, isReversed],
  );
  const [shown, more] = useFold(sorted);
  const wholeUs = sumOf(rows, (row) => row.selfUs);
  const keys = useMemo(() => new SpanKeys(tree), [tree]);
  const member = keys.nodeOf(parameters.get('row') ?? '');
  const chosen = member && rows.find(({ nodes }) => nodes.includes(member));

  const choose = (row: Row): void =>
    change({ row: row === chosen ? undefined : keys.keyOf(row.nodes[0]) });

  return (
    <div class="group-view self-time">
      <header>
        <Segments
          label="Group spans"
          value={isByService ? 'service' : ''}
          choices={GROUPINGS}
          onChange={(by) => change({ by, row: undefined })}
        />
        <p class="quiet one-line">Self time is the time in which none of a span's children ran.</p>
      </header>
      <div class="groups">
        <table class="figures" aria-label="Self time">
          <thead>
            <tr>
              {columns.map((column) => (
                <Heading key={column.name} {...{ column, isReversed }} isSorted={column === sort} />
              ))}
            </tr>
          </thead>
          <tbody>
            {shown.map((row) => (
              <SelfTimeRow
                key={row.nodes[0].index}
                {...{ row, isByService, wholeUs }}
                mostUs={rows[0].selfUs}
                isChosen={row === chosen}
                onChoose={() => choose(row)}
              />
            ))}
          </tbody>
        </table>
        {more}
      </div>
      {chosen && (
        <SpanList
          key={chosen.nodes[0].index}
          {...{ tree, onOpen }}
          nodes={chosen.nodes}
          opened={keys.nodeOf(parameters.get('span') ?? '')}
          selfUs={times.selfUs}
        >
          of {isByService ? chosen.service : `${chosen.service}: ${chosen.operation}`}
        </SpanList>
      )}
    </div>
  );
}

function Heading(props: { column: Column; isSorted: boolean; isReversed: boolean }): JSX.Element {
  const { column, isSorted, isReversed } = props;
  const order = column.isNumber === isReversed ? 'ascending' : 'descending';
  return (
    <SortHeading
      title={column.title}
      name={column.name}
      isNumber={column.isNumber}
      order={isSorted ? order : undefined}
      onSort={() => change({ sort: isSorted && !isReversed ? `-${column.name}` : column.name })}
    />
  );
}

interface RowProps {
  row: Row;
  isByService: boolean;
  isChosen: boolean;
  /** The self time of all rows together. */
  wholeUs: number;
  /** That of the row with the most, whose bar is full. */
  mostUs: number;
  onChoose: () => void;
}

function SelfTimeRow(props: RowProps): JSX.Element {
  const { row, isByService, isChosen, wholeUs, mostUs, onChoose } = props;
  const share = wholeUs > 0 ? row.selfUs / wholeUs : 0;
  const service = <ServiceName name={row.service} />;
  return (
    <tr aria-current={isChosen}>
      {!isByService && <td class="one-line">{service}</td>}
      <th scope="row">
        <div class="named">
          <button
            type="button"
            class="link one-line"
            title={isByService ? row.service : row.operation}
            aria-expanded={isChosen}
            onClick={onChoose}
          >
            {isByService ? service : operationText(row.operation)}
          </button>
        </div>
      </th>
      <td class="number">{row.nodes.length.toLocaleString('en')}</td>
      <td class={row.errorCount > 0 ? 'number failed' : 'number quiet'}>
        {row.errorCount > 0 ? row.errorCount.toLocaleString('en') : '–'}
      </td>
      <td class="number">{formatDuration(meanUs(row))}</td>
      <td class={row.criticalUs > 0 ? 'number' : 'number quiet'}>
        {row.criticalUs > 0 ? formatDuration(row.criticalUs) : '–'}
      </td>
      <td class="number">
        <div class="self-share">
          <span
            class="share-bar"
            style={{
              '--share': `${(row.selfUs / (mostUs || 1)) * 100}%`,
              '--service': serviceColour(row.service),
            }}
          />
          <span class="quiet">{formatShare(share)}</span>
          {formatDuration(row.selfUs)}
        </div>
      </td>
    </tr>
  );
}
