import {
  DURATION_RANGES_US,
  durationRangeOf,
  type GroupKey,
  MAX_VALUE_LENGTH,
  type TagName,
} from '../../../analysis/graph/breakdown-types';
import { EVENT_FIELD } from '../../../proto/jaeger/conventions';
import { fieldTags } from '../../../proto/jaeger/from-model';
import { newScope, SpanKind, StatusCode } from '../../../proto/span';
import { valueText } from '../../../proto/value-text';
import { KIND_NAMES } from '../../../query-language/tokens';
import { addTexts, cutValue, GroupHash } from '../../breakdown/group-values';
import type { Block } from '../block/block';
import { Column } from '../block/layout';
import type { BlockMatcher } from '../search/block-matcher';

/** What `valuesOf` says of each row of a block, for one key, without making spans. */
export interface KeyColumn {
  /** Appends the hash of the row's one value. Returns false if only `values` can tell. */
  appendTo(group: GroupHash, row: number): boolean;
  values(row: number): string[];
}

const DURATION_TEXTS = DURATION_RANGES_US.map(String);

export function keyColumnOf(matcher: BlockMatcher, key: GroupKey): KeyColumn {
  const { block } = matcher;
  const { columns, texts } = block;
  switch (key.type) {
    case 'service':
      return new NameColumn(texts, (row) => block.serviceText(row));
    case 'operation':
      return new NameColumn(texts, (row) => columns[Column.NameText][row]);
    case 'kind':
      return new NameColumn(KIND_NAMES, (row) => columns[Column.Kind][row]);
    case 'error':
      return new NameColumn(['false', 'true'], (row) => Number(matcher.hasFailed(row)));
    case 'duration':
      return new NameColumn(DURATION_TEXTS, (row) => durationRangeOf(block.durationUs(row)));
    case 'tag':
      return new TagColumn(matcher, key.names);
  }
}

const hash = new GroupHash();
const { high: MISSING_HIGH, low: MISSING_LOW } = new GroupHash().setText(null);

/** For a key of which each row has exactly one value, out of a list. */
class NameColumn implements KeyColumn {
  /** Two words for each text, once a row has it. */
  readonly #hashes: number[];

  constructor(
    private readonly texts: readonly string[],
    private readonly indexOf: (row: number) => number,
  ) {
    this.#hashes = new Array(2 * texts.length).fill(0);
  }

  appendTo(group: GroupHash, row: number): boolean {
    const hashes = this.#hashes;
    const index = this.indexOf(row);
    if (hashes[2 * index] === 0) {
      hashes[2 * index] = hash.setText(cutValue(this.texts[index])).high;
      hashes[2 * index + 1] = hash.low;
    }
    group.append(hashes[2 * index], hashes[2 * index + 1]);
    return true;
  }

  values(row: number): string[] {
    return [cutValue(this.texts[this.indexOf(row)])];
  }
}

/** The keys that stand for a span's fields, and so are not among a block's attributes. */
const FIELD_KEYS = new Set([
  EVENT_FIELD,
  ...fieldTags({
    scope: { ...newScope(), name: '-', version: '-' },
    kind: SpanKind.server,
    statusCode: StatusCode.error,
    statusMessage: '-',
    traceState: '-',
  }).map(({ key }) => key),
]);

const NONE = -1;
const SEVERAL = -2;

function either(a: number, b: number): number {
  return a === NONE || a === b ? b : b === NONE ? a : SEVERAL;
}

class TagColumn implements KeyColumn {
  readonly #block: Block;
  readonly #hasFieldKey: boolean;
  /** For each of the block's lists: the number of its one attribute of these names, `NONE` or `SEVERAL`. */
  readonly #byList: Int32Array;
  /** The attribute that was hashed last in each of a few places, and its two words. */
  readonly #recent = new Int32Array(3 * 64).fill(NONE);

  constructor(
    private readonly matcher: BlockMatcher,
    private readonly names: readonly TagName[],
  ) {
    this.#block = matcher.block;
    this.#hasFieldKey = names.some(({ key }) => FIELD_KEYS.has(key));
    this.#byList = new Int32Array(this.#block.columns[Column.Shape].length).fill(NONE);
    for (const name of names) this.#markLists(name);
  }

  appendTo(group: GroupHash, row: number): boolean {
    const { rows } = this.#block;
    const byList = this.#byList;
    let number = either(
      byList[rows.resourceLists[rows.resource[row]]],
      byList[rows.scopeLists[rows.scope[row]]],
    );
    const { columns } = this.#block;
    const last = rows.list[row] + columns[Column.EventCount][row] + columns[Column.LinkCount][row];
    for (let list = rows.list[row]; list <= last; list++) number = either(number, byList[list]);
    if (number === SEVERAL || this.#hasFieldKey) return false;
    if (number === NONE) {
      group.append(MISSING_HIGH, MISSING_LOW);
      return true;
    }
    const recent = this.#recent;
    const at = 3 * (number & 63);
    if (recent[at] !== number) {
      if (!this.#hashValue(number)) return false;
      recent[at] = number;
      recent[at + 1] = hash.high;
      recent[at + 2] = hash.low;
    }
    group.append(recent[at + 1], recent[at + 2]);
    return true;
  }

  values(row: number): string[] {
    const block = this.#block;
    const { attributes } = block;
    const texts: string[] = [];
    for (const { key, onlyIf } of this.names) {
      if (onlyIf && !this.matcher.meetsOther(row, onlyIf)) continue;
      block.hasAttribute(
        row,
        (number) => attributes.key(number) === key && addTexts(texts, attributes.get(number).value),
      );
      if (!FIELD_KEYS.has(key)) continue;
      for (const tag of block.fieldTags(row)) if (tag.key === key) addTexts(texts, tag.value);
    }
    return texts;
  }

  /** Returns false for a list. */
  #hashValue(number: number): boolean {
    const { attributes } = this.#block;
    const isText = attributes.isText(number);
    if (isText && attributes.withText(number, hash.setBytes) <= MAX_VALUE_LENGTH) return true;
    const { value } = attributes.get(number);
    if (Array.isArray(value)) return false;
    hash.setText(cutValue(valueText(value)));
    return true;
  }

  /** Reads one key's part of `Column.Value`, which costs far less than making `block.lists`. */
  #markLists({ key, onlyIf }: TagName): void {
    const { columns, attributes } = this.#block;
    const index = attributes.keys.indexOf(key);
    if (index < 0) return;
    const usesByShape = usesOfKey(columns, index);
    const [shapes, values] = [columns[Column.Shape], columns[Column.Value]];
    const byList = this.#byList;
    const first = attributes.firstOfKey[index];
    let [use, next] = [0, first];
    for (let before = 0; before < index; before++) use += columns[Column.KeyUses][before];
    for (let list = 0; list < shapes.length; list++) {
      for (let left = usesByShape[shapes[list]]; left > 0; left--) {
        const value = values[use++];
        const number = value === 0 ? next++ : first + value - 1;
        byList[list] = onlyIf ? SEVERAL : either(byList[list], number);
      }
    }
  }
}

/** For each distinct shape, how often it has the key. */
function usesOfKey(columns: readonly Uint32Array[], key: number): number[] {
  const [lengths, keys] = [columns[Column.ShapeLength], columns[Column.ShapeKey]];
  const uses: number[] = [];
  for (let shape = 0, at = 0; shape < lengths.length; shape++) {
    let count = 0;
    for (const end = at + lengths[shape]; at < end; at++) if (keys[at] === key) count++;
    uses.push(count);
  }
  return uses;
}
