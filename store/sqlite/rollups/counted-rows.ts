import { MINUTE_US } from '../../../analysis/graph/chart-types';
import { COUNTED_CLIENT_KEYS, COUNTED_KEYS, producerLinksOf } from '../../../analysis/graph/peers';
import { type Attribute, type Link, SpanKind, StatusCode } from '../../../proto/span';
import { bucketOf } from '../../charts/histogram';
import { NO_NODE, type NodeNames } from '../../charts/node-names';
import { applyCallTags } from '../../charts/span-fields';
import { Field, Flag, hashTraceId, scramble, setDuration } from '../../charts/span-ring';
import type { Block } from '../block/block';
import { Column } from '../block/layout';
import { RowDeployments } from '../block/read/row-deployments';

const enum CountedBy {
  None,
  Clients,
  All,
}

const NO_LINKS: readonly Link[] = [];

/** Reads what is counted of each span of a block, from its columns and without making a span. */
export class CountedRows {
  /** The fields of the row that was read last. */
  readonly fields = new Int32Array(Field.Count);
  /** The version of the row that was read last. */
  version = '';
  readonly #deployments: RowDeployments;
  #environment: string | undefined;
  /** Two words for each trace of the block. */
  readonly #traceWords: number[] = [];
  /** For each of the block's attributes, which spans count it. Undefined if none counts any. */
  readonly #isCounted: Uint8Array | undefined;
  #serviceName: string | undefined;
  #serviceWord = 0;

  constructor(
    private readonly block: Block,
    private readonly names: NodeNames,
  ) {
    this.#deployments = new RowDeployments(block);
    for (let trace = 0; trace < block.ids.traceCount; trace++) {
      const [high, low] = hashTraceId((word) => block.ids.traceWord(trace, word));
      this.#traceWords.push(high, low);
    }
    const { attributes } = block;
    for (const [index, key] of attributes.keys.entries()) {
      if (!COUNTED_CLIENT_KEYS.has(key)) continue;
      this.#isCounted ??= new Uint8Array(attributes.count);
      this.#isCounted.fill(
        COUNTED_KEYS.has(key) ? CountedBy.All : CountedBy.Clients,
        attributes.firstOfKey[index],
        attributes.firstOfKey[index + 1],
      );
    }
  }

  /** Returns false for a row that is not counted: see `CallTags.isUncounted`. */
  read(row: number): boolean {
    const { block, fields } = this;
    const { columns, ids, rows, times } = block;
    const trace = 2 * rows.trace[row];
    const [traceHigh, traceLow] = [this.#traceWords[trace], this.#traceWords[trace + 1]];
    const kind = columns[Column.Kind][row];
    const startUs = block.startUs(row);
    const durationNs = times.endUs[row] * 1000 + times.endNanos[row] - times.startNanos[row];
    const service = block.serviceName(row);
    this.#noteService(service);
    this.#noteDeployment(row);
    setDuration(fields, block.durationUs(row));

    fields[Field.KeyHigh] = traceHigh ^ ids.spanWord(row, 0);
    fields[Field.KeyLow] = traceLow ^ ids.spanWord(row, 1);
    // This hash is stored in the rollups file, so it must not change.
    fields[Field.Fingerprint] = scramble(
      scramble(scramble(fields[Field.KeyHigh] ^ this.#serviceWord) + fields[Field.KeyLow] + kind) ^
        startUs,
    );
    fields[Field.Minute] = Math.floor(startUs / MINUTE_US);
    fields[Field.Service] = this.names.numberOf(service, 'service');
    fields[Field.Peer] = NO_NODE;
    fields[Field.Flags] = (bucketOf(durationNs) << 16) | kind;
    if (columns[Column.StatusCode][row] === StatusCode.error) fields[Field.Flags] |= Flag.Failed;
    if (!block.isRoot(row)) {
      fields[Field.ParentKeyHigh] = traceHigh ^ ids.spanWord(rows.parent[row], 0);
      fields[Field.ParentKeyLow] = traceLow ^ ids.spanWord(rows.parent[row], 1);
      fields[Field.Flags] |= Flag.HasParent;
    }
    const attributes = this.#isCounted && this.#countedAttributes(row, kind, this.#isCounted);
    if (!attributes && kind !== SpanKind.consumer) return true;
    return applyCallTags(fields, kind as SpanKind, attributes ?? [], this.names);
  }

  /** Of the row that was read last. */
  producerLinks(row: number): readonly Link[] {
    const { block, fields } = this;
    const mayHaveSome =
      fields[Field.Flags] & Flag.ReadsMessages && block.columns[Column.LinkCount][row] > 0;
    return mayHaveSome ? producerLinksOf(block.span(row)) : NO_LINKS;
  }

  #countedAttributes(row: number, kind: number, isCounted: Uint8Array): Attribute[] | undefined {
    const { block } = this;
    const least = kind === SpanKind.client ? CountedBy.Clients : CountedBy.All;
    let attributes: Attribute[] | undefined;
    for (const number of block.lists.numbers(block.rows.list[row])) {
      if (isCounted[number] < least) continue;
      attributes ??= [];
      attributes.push(block.attributes.get(number));
    }
    return attributes;
  }

  #noteDeployment(row: number): void {
    const { environment, version } = this.#deployments.of(row);
    this.version = version;
    if (environment === this.#environment) return;
    this.#environment = environment;
    this.fields[Field.Environment] = this.names.environmentNumberOf(environment);
  }

  #noteService(name: string): void {
    if (name === this.#serviceName) return;
    this.#serviceName = name;
    let word = 0;
    for (let index = 0; index < name.length; index++)
      word = Math.imul(word, 31) + name.charCodeAt(index);
    this.#serviceWord = word;
  }
}
