import type { JSX } from 'preact';
import { useMemo } from 'preact/hooks';
import { sumOf } from '../../../../analysis/aggregate';
import { criticalPath } from '../../../../analysis/measures/critical-path';
import { selfTimesUs } from '../../../../analysis/self-time';
import type { SpanNode, TraceTree } from '../../../../analysis/tree';
import { type Choice, Segments } from '../../display/fields';
import { SortHeading } from '../../display/sort-heading';
import { addressWith, type Changes, navigate } from '../../navigation/history';
import { useFold } from '../details/folded';
import { SpanKeys } from '../state/span-keys';
import { COLUMNS, type Column, type Row, rowsOf, SELF_TIME } from './columns';
import { SelfTimeRow } from './self-time-row';
import { SpanList } from './span-list';
import './self-time.css';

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
