import { groupBy, sumOf } from '../../../../analysis/aggregate';
import { durationUsOf, type Named, nameOf, operationKey } from '../../../../analysis/span-facts';
import type { SpanNode, TraceTree } from '../../../../analysis/tree';

export interface Row extends SpanGroup, Named {
  readonly criticalUs: number;
}

/** By node index. */
interface NodeTimes {
  readonly selfUs: Float64Array;
  readonly criticalUs: Float64Array;
}

export interface Column {
  /** As the address names it. */
  readonly name: string;
  readonly title: string;
  readonly isNumber: boolean;
  /** Names start from A, and numbers from the largest. */
  compare(a: Row, b: Row): number;
}

const { compare: compareNames } = new Intl.Collator('en', { numeric: true });

export const SELF_TIME = numberColumn('self', 'Self time', (row) => row.selfUs);

export const COLUMNS: readonly Column[] = [
  nameColumn('service', 'Service'),
  nameColumn('operation', 'Operation'),
  numberColumn('spans', 'Spans', (row) => row.nodes.length),
  numberColumn('errors', 'Errors', (row) => row.errorCount),
  numberColumn('mean', 'Mean duration', meanUs),
  numberColumn('critical', 'Critical path', (row) => row.criticalUs),
  SELF_TIME,
];

export function meanUs({ totalUs, nodes }: SpanGroup): number {
  return totalUs / nodes.length;
}

/** The most self time first, which also breaks the ties of any other order. */
export function rowsOf(tree: TraceTree, times: NodeTimes, isByService: boolean): Row[] {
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
