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
import {
  addTexts,
  appendedHigh,
  appendedLow,
  cutValue,
  GroupHash,
} from '../../breakdown/group-values';
import type { Block } from '../block/block';
import { Column } from '../block/layout';
import type { BlockMatcher } from '../search/block-matcher';

/** Some rows of a block, and for each the `GroupHash` of its values so far. */
export class RowGroups {
  count = 0;
  readonly rows: Int32Array;
  readonly highs: Int32Array;
  readonly lows: Int32Array;
  /** 1 where only `KeyColumn.values` can tell the row's groups, as when it has several. */
  readonly isUnhashed: Uint8Array;

  constructor(capacity: number) {
    [this.rows, this.highs, this.lows] = [0, 1, 2].map(() => new Int32Array(capacity));
    this.isUnhashed = new Uint8Array(capacity);
  }

  reset(count: number): void {
    this.count = count;
    this.highs.fill(0, 0, count);
    this.lows.fill(1, 0, count);
    this.isUnhashed.fill(0, 0, count);
  }

  append(index: number, high: number, low: number): void {
    this.highs[index] = appendedHigh(this.highs[index], high);
    this.lows[index] = appendedLow(this.lows[index], low);
  }
}

/** What `valuesOf` says of each row of a block, for one key, without making spans. */
export interface KeyColumn {
  /** Appends the hash of each row's value. */
  appendTo(groups: RowGroups): void;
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

  appendTo(groups: RowGroups): void {
    const hashes = this.#hashes;
    for (let index = 0; index < groups.count; index++) {
      const text = this.indexOf(groups.rows[index]);
      if (hashes[2 * text] === 0) {
        hashes[2 * text] = hash.setText(cutValue(this.texts[text])).high;
        hashes[2 * text + 1] = hash.low;
      }
      groups.append(index, hashes[2 * text], hashes[2 * text + 1]);
    }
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

/* A list of attributes has a code: `NONE`, `SEVERAL`, or from 2 up one for each distinct attribute. */
const NONE = 0;
const SEVERAL = 1;

function either(a: number, b: number): number {
  return a === NONE || a === b ? b : b === NONE ? a : SEVERAL;
}

/** Reused, since a typed array is slow to make. They hold nothing between two calls of `appendTo`. */
let [codesOfLists, hashesOfCodes] = [new Int32Array(0), new Int32Array(0)];

class TagColumn implements KeyColumn {
  readonly #block: Block;

  constructor(
    private readonly matcher: BlockMatcher,
    private readonly names: readonly TagName[],
  ) {
    this.#block = matcher.block;
  }

  appendTo(groups: RowGroups): void {
    if (this.names.some(({ key }) => FIELD_KEYS.has(key))) return void groups.isUnhashed.fill(1);
    this.#findCodes();
    const { list, resource, resourceLists, scope, scopeLists } = this.#block.rows;
    const { columns } = this.#block;
    const [eventCounts, linkCounts] = [columns[Column.EventCount], columns[Column.LinkCount]];
    const [codes, hashes] = [codesOfLists, hashesOfCodes];
    for (let index = 0; index < groups.count; index++) {
      const row = groups.rows[index];
      let code = codes[list[row]];
      const shared = either(codes[resourceLists[resource[row]]], codes[scopeLists[scope[row]]]);
      if (shared !== NONE) code = either(shared, code);
      for (let more = eventCounts[row] + linkCounts[row]; more > 0; more--) {
        code = either(codes[list[row] + more], code);
      }
      if (hashes[2 * code] !== 0 || this.#hash(code)) {
        groups.append(index, hashes[2 * code], hashes[2 * code + 1]);
      } else groups.isUnhashed[index] = 1;
    }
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

  /** Notes the code's hash. Returns false if it stands for several values, as a list does. */
  #hash(code: number): boolean {
    if (code === SEVERAL) return false;
    const { attributes } = this.#block;
    const number = code - 2;
    if (code === NONE) hash.setText(null);
    else if (
      !attributes.isText(number) ||
      attributes.withText(number, hash.setBytes) > MAX_VALUE_LENGTH
    ) {
      const { value } = attributes.get(number);
      if (Array.isArray(value)) return false;
      hash.setText(cutValue(valueText(value)));
    }
    hashesOfCodes[2 * code] = hash.high;
    hashesOfCodes[2 * code + 1] = hash.low;
    return true;
  }

  #findCodes(): void {
    const { columns, attributes } = this.#block;
    const [listCount, wordCount] = [columns[Column.Shape].length, 2 * (attributes.count + 2)];
    if (codesOfLists.length < listCount) codesOfLists = new Int32Array(2 * listCount);
    if (hashesOfCodes.length < wordCount) hashesOfCodes = new Int32Array(2 * wordCount);
    codesOfLists.fill(NONE, 0, listCount);
    hashesOfCodes.fill(0, 0, wordCount);
    for (const name of this.names) this.#markLists(name, codesOfLists);
  }

  /** Reads one key's part of `Column.Value`, which costs far less than making `block.lists`. */
  #markLists({ key, onlyIf }: TagName, codes: Int32Array): void {
    const { columns, attributes } = this.#block;
    const index = attributes.keys.indexOf(key);
    if (index < 0) return;
    const usesByShape = usesOfKey(columns, index);
    const [shapes, values] = [columns[Column.Shape], columns[Column.Value]];
    const first = attributes.firstOfKey[index] + 2;
    let [use, next] = [0, first];
    for (let before = 0; before < index; before++) use += columns[Column.KeyUses][before];
    for (let list = 0; list < shapes.length; list++) {
      for (let left = usesByShape[shapes[list]]; left > 0; left--) {
        const value = values[use++];
        const code = value === 0 ? next++ : first + value - 1;
        codes[list] = onlyIf ? SEVERAL : either(codes[list], code);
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
