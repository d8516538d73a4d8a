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
import { type KeyColumn, keyColumnOf } from './key-columns';

/** Only a row with one of these can be `isUncounted`. */
const UNCOUNTED_KEYS = [...PARTIAL_ROW_KEYS, ABSENT_KEY];

const serviceHash = new GroupHash();

/** Gives a pass the matching rows of blocks, straight from their columns. */
export class BlockReader {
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
    const { where, by } = this.query;
    const matcher = new BlockMatcher(block, where);
    if (!matcher.mayMatch()) return;
    const { pass } = this;
    const { fromUs, toUs, seen } = pass;
    const { ids, rows, times } = block;
    const kinds = block.columns[Column.Kind];
    const entry = this.#entry;
    const takesAll = where.type === 'all' && where.of.length === 0;
    const hasFailed = matcher.failed().row;
    const isMarked = markedRows(block);
    this.#keys = by.map((key) => keyColumnOf(matcher, key));
    let [service, serviceWord] = [-1, 0];

    for (let row = 0; row < block.spanCount; row++) {
      const startUs = times.startUs[row];
      if (startUs < fromUs || startUs > toUs || !(takesAll || matcher.meets(row))) continue;
      entry.failed = hasFailed(row);
      if (isMarked?.(row) && isUncounted(matcher, row)) continue;
      if (block.serviceText(row) !== service) {
        service = block.serviceText(row);
        serviceWord = serviceHash.setText(block.texts[service]).high;
      }
      const trace = rows.trace[row];
      const high = scramble(ids.traceWord(trace, 0) ^ SEED) + ids.traceWord(trace, 2);
      const low = scramble(ids.traceWord(trace, 1) ^ SEED) + ids.traceWord(trace, 3);
      const idHigh = scramble(high | 0) ^ ids.spanWord(row, 0);
      const idLow = scramble(low | 0) ^ ids.spanWord(row, 1);
      if (!seen.isNew(idHigh, idLow, (serviceWord + kinds[row]) | 0, startUs)) continue;
      entry.timeUs = startUs;
      entry.durationNs = times.endUs[row] * 1000 + times.endNanos[row] - times.startNanos[row];
      this.#add(row);
    }
  }

  #add(row: number): void {
    const keys = this.#keys;
    const entry = this.#entry;
    this.#row = row;
    entry.group.reset();
    let known = 0;
    while (known < keys.length && keys[known].appendTo(entry.group, row)) known++;
    if (known === keys.length) this.pass.add(entry);
    else this.#addToEach(row);
  }

  #addToEach(row: number): void {
    const lists = this.#keys.map((key) => key.values(row));
    this.pass.addToEach(lists, this.#entry);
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
