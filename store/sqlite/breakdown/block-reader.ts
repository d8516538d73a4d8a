import type { BreakdownQuery } from '../../../analysis/graph/breakdown-types';
import { callTagsOf } from '../../../analysis/graph/peers';
import type { SpanKind } from '../../../proto/span';
import { ABSENT_KEY } from '../../../proto/zipkin/conventions';
import { PARTIAL_ROW_KEYS } from '../../../query-language/merged-trace';
import { GroupHash, SEED } from '../../breakdown/group-values';
import type { Pass } from '../../breakdown/pass';
import type { Entry } from '../../breakdown/tallies';
import { scramble } from '../../charts/span-ring';
import type { Block } from '../block/block';
import { Column } from '../block/layout';
import { BlockMatcher } from '../search/block-matcher';
import { type KeyColumn, keyColumnOf, RowGroups } from './key-columns';

/** Only a row with one of these can be `isUncounted`. */
const UNCOUNTED_KEYS = [...PARTIAL_ROW_KEYS, ABSENT_KEY];

const serviceHash = new GroupHash();

/**
 * Gives a pass the matching rows of blocks, straight from their columns. Each step is a short loop over
 * the rows that the step before has left.
 */
export class BlockReader {
  #groups = new RowGroups(0);
  #keys: KeyColumn[] = [];
  #row = 0;
  readonly #entry: Entry = {
    group: new GroupHash(),
    timeUs: 0,
    durationNs: 0,
    failed: false,
    values: () => this.#keys.map((key) => key.values(this.#row)[0] ?? null),
  };

  constructor(
    private readonly query: BreakdownQuery,
    private readonly pass: Pass,
  ) {}

  read(block: Block): void {
    const matcher = new BlockMatcher(block, this.query.where);
    if (!matcher.mayMatch()) return;
    if (this.#groups.rows.length < block.spanCount) this.#groups = new RowGroups(block.spanCount);
    const groups = this.#groups;
    groups.reset(this.#dropCopies(block, this.#select(matcher)));
    if (groups.count === 0) return;
    this.#keys = this.query.by.map((key) => keyColumnOf(matcher, key));
    for (const key of this.#keys) key.appendTo(groups);
    this.pass.options.prefetch?.(groups.highs, groups.count);
    this.#add(matcher);
  }

  /** Lists the rows that match and count, and returns their number. */
  #select(matcher: BlockMatcher): number {
    const { block } = matcher;
    const { where } = this.query;
    const { fromUs, toUs } = this.pass;
    const { rows } = this.#groups;
    const { startUs } = block.times;
    const takesAll = where.type === 'all' && where.of.length === 0;
    const isMarked = markedRows(block);
    let count = 0;
    for (let row = 0; row < block.spanCount; row++) {
      if (startUs[row] < fromUs || startUs[row] > toUs) continue;
      if (!(takesAll || matcher.meets(row))) continue;
      if (!(isMarked?.(row) && isUncounted(matcher, row))) rows[count++] = row;
    }
    return count;
  }

  #dropCopies(block: Block, count: number): number {
    const { ids, times, columns } = block;
    const { rows } = this.#groups;
    const { seen } = this.pass;
    const [kinds, traces, resources] = [
      columns[Column.Kind],
      block.rows.trace,
      block.rows.resource,
    ];
    let [kept, trace, traceHigh, traceLow, resource, serviceWord] = [0, -1, 0, 0, -1, 0];
    for (let index = 0; index < count; index++) {
      const row = rows[index];
      if (resources[row] !== resource) {
        resource = resources[row];
        serviceWord = serviceHash.setText(block.serviceName(row)).high;
      }
      if (traces[row] !== trace) {
        trace = traces[row];
        traceHigh = scramble(ids.traceWord(trace, 2) ^ SEED) ^ ids.traceWord(trace, 0);
        traceLow = scramble(ids.traceWord(trace, 3) ^ SEED) ^ ids.traceWord(trace, 1);
      }
      const high = traceHigh ^ ids.spanWord(row, 0);
      const low = traceLow ^ ids.spanWord(row, 1);
      if (seen.isNew(high, low, serviceWord ^ kinds[row], times.startUs[row])) rows[kept++] = row;
    }
    return kept;
  }

  #add(matcher: BlockMatcher): void {
    const { pass } = this;
    const { rows, highs, lows, isUnhashed, count } = this.#groups;
    const { startUs, startNanos, endUs, endNanos } = matcher.block.times;
    const entry = this.#entry;
    const hasFailed = matcher.failed().row;
    for (let index = 0; index < count; index++) {
      const row = rows[index];
      this.#row = row;
      entry.timeUs = startUs[row];
      entry.durationNs = endUs[row] * 1000 + endNanos[row] - startNanos[row];
      entry.failed = hasFailed(row);
      entry.group.high = highs[index];
      entry.group.low = lows[index];
      if (isUnhashed[index] === 0) pass.add(entry);
      else pass.addToEach(this.#valuesOf(row), entry);
    }
  }

  #valuesOf(row: number): string[][] {
    return this.#keys.map((key) => key.values(row));
  }
}

/** Undefined if no row of the block has one of `UNCOUNTED_KEYS`. */
function markedRows(block: Block): ((row: number) => boolean) | undefined {
  const { attributes } = block;
  if (!UNCOUNTED_KEYS.some((key) => attributes.keys.includes(key))) return undefined;
  const isMark = new Uint8Array(attributes.count);
  for (const key of UNCOUNTED_KEYS) isMark.fill(1, ...attributes.numbersOf(key));
  const accepts = (number: number): boolean => isMark[number] === 1;
  return (row) => block.hasOwnAttribute(row, accepts);
}

function isUncounted(matcher: BlockMatcher, row: number): boolean {
  if (matcher.isLog(row)) return true;
  const { columns, lists, rows } = matcher.block;
  const kind = columns[Column.Kind][row] as SpanKind;
  return callTagsOf(kind, lists.get(rows.list[row]), matcher.hasFailed(row)).isUncounted;
}
