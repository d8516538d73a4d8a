import { MINUTE_US } from '../../../analysis/graph/chart-types';
import { COUNTED_KEYS } from '../../../analysis/graph/peers';
import { type Attribute, type SpanKind, StatusCode } from '../../../proto/span';
import { applyCallTags } from '../../charts/call-joiner';
import { bucketOf } from '../../charts/histogram';
import { NO_NODE, type NodeNames } from '../../charts/pending-counts';
import { Field, Flag, hashTraceId, scramble } from '../../charts/span-ring';
import type { Block } from '../block/block';
import { Column } from '../block/layout';

/** Reads what is counted of each span of a block, from its columns and without making a span. */
export class CountedRows {
  /** The fields of the row that was read last. */
  readonly fields = new Int32Array(Field.Count);
  /** Two words for each trace of the block. */
  readonly #traceWords: number[] = [];
  /** For each of the block's attributes, 1 if its key is counted. Undefined if none is. */
  readonly #isCounted: Uint8Array | undefined;
  #serviceName: string | undefined;
  #service = NO_NODE;
  #serviceWord = 0;

  constructor(
    private readonly block: Block,
    private readonly names: NodeNames,
  ) {
    for (let trace = 0; trace < block.ids.traceCount; trace++) {
      const [high, low] = hashTraceId((word) => block.ids.traceWord(trace, word));
      this.#traceWords.push(high, low);
    }
    const { attributes } = block;
    for (const [index, key] of attributes.keys.entries()) {
      if (!COUNTED_KEYS.has(key)) continue;
      this.#isCounted ??= new Uint8Array(attributes.count);
      this.#isCounted.fill(1, attributes.firstOfKey[index], attributes.firstOfKey[index + 1]);
    }
  }

  /** Returns false for a row that is not counted: tags that a Zipkin sender added to a span later. */
  read(row: number): boolean {
    const { block, fields } = this;
    const { columns, ids, rows, times } = block;
    const trace = 2 * rows.trace[row];
    const [traceHigh, traceLow] = [this.#traceWords[trace], this.#traceWords[trace + 1]];
    const kind = columns[Column.Kind][row];
    const startUs = block.startUs(row);
    const durationNs = times.endUs[row] * 1000 + times.endNanos[row] - times.startNanos[row];
    this.#noteService(block.serviceName(row));

    fields[Field.KeyHigh] = traceHigh ^ ids.spanWord(row, 0);
    fields[Field.KeyLow] = traceLow ^ ids.spanWord(row, 1);
    // This hash is stored in the rollups file, so it must not change.
    fields[Field.Fingerprint] = scramble(
      scramble(scramble(fields[Field.KeyHigh] ^ this.#serviceWord) + fields[Field.KeyLow] + kind) ^
        startUs,
    );
    fields[Field.Minute] = Math.floor(startUs / MINUTE_US);
    fields[Field.Nodes] = this.#service;
    fields[Field.Flags] = (bucketOf(durationNs) << 16) | kind;
    if (columns[Column.StatusCode][row] === StatusCode.error) fields[Field.Flags] |= Flag.Failed;
    if (!block.isRoot(row)) {
      fields[Field.ParentKeyHigh] = traceHigh ^ ids.spanWord(rows.parent[row], 0);
      fields[Field.ParentKeyLow] = traceLow ^ ids.spanWord(rows.parent[row], 1);
      fields[Field.Flags] |= Flag.HasParent;
    }
    return this.#isCounted === undefined || this.#readTags(row, kind as SpanKind, this.#isCounted);
  }

  #readTags(row: number, kind: SpanKind, isCounted: Uint8Array): boolean {
    const { block } = this;
    let attributes: Attribute[] | undefined;
    for (const number of block.lists.numbers(block.rows.list[row])) {
      if (isCounted[number] === 0) continue;
      attributes ??= [];
      attributes.push(block.attributes.get(number));
    }
    return !attributes || applyCallTags(this.fields, kind, attributes, this.names);
  }

  #noteService(name: string): void {
    if (name === this.#serviceName) return;
    this.#serviceName = name;
    this.#service = this.names.numberOf(name, 'service');
    let word = 0;
    for (let index = 0; index < name.length; index++)
      word = Math.imul(word, 31) + name.charCodeAt(index);
    this.#serviceWord = word;
  }
}
