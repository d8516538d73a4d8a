import { MINUTE_US } from '../../../analysis/graph/chart-types';
import { COUNTED_CLIENT_KEYS, COUNTED_KEYS, producerLinksOf } from '../../../analysis/graph/peers';
import { type Link, SpanKind, StatusCode } from '../../../proto/span';
import { bucketOf } from '../../charts/histogram';
import { NO_NODE, type NodeNames } from '../../charts/node-names';
import { applyCallTags, type CountedTags, countedTagsOf } from '../../charts/span-fields';
import { Field, Flag, hashTraceId, scramble, setDuration } from '../../charts/span-ring';
import type { Block } from '../block/block';
import { Column } from '../block/layout';
import { RowDeployments } from '../block/read/row-deployments';

interface CachedTags {
  readonly kind: number;
  readonly hasErrorStatus: boolean;
  readonly numbers: readonly number[];
  readonly tags: CountedTags;
}

const NO_NUMBERS: readonly number[] = [];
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
  /** For each of the block's attributes, whether a span's counts depend on it. Undefined if on none. */
  readonly #isCounted: Uint8Array | undefined;
  readonly #isCountedOfClient: Uint8Array | undefined;
  readonly #tags = new Map<number, CachedTags>();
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
      const [first, end] = [attributes.firstOfKey[index], attributes.firstOfKey[index + 1]];
      this.#isCountedOfClient ??= new Uint8Array(attributes.count);
      this.#isCountedOfClient.fill(1, first, end);
      if (!COUNTED_KEYS.has(key)) continue;
      this.#isCounted ??= new Uint8Array(attributes.count);
      this.#isCounted.fill(1, first, end);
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
    const tags = this.#tagsOf(row, kind, (fields[Field.Flags] & Flag.Failed) !== 0);
    return tags === undefined || applyCallTags(fields, tags, this.names);
  }

  /** The high and the low word of each row's key. */
  keys(): Int32Array {
    const { ids, rows, spanCount } = this.block;
    const keys = new Int32Array(2 * spanCount);
    for (let row = 0; row < spanCount; row++) {
      keys[2 * row] = this.#traceWords[2 * rows.trace[row]] ^ ids.spanWord(row, 0);
      keys[2 * row + 1] = this.#traceWords[2 * rows.trace[row] + 1] ^ ids.spanWord(row, 1);
    }
    return keys;
  }

  /** Of the row that was read last. */
  producerLinks(row: number): readonly Link[] {
    const { block, fields } = this;
    const mayHaveSome =
      fields[Field.Flags] & Flag.ReadsMessages && block.columns[Column.LinkCount][row] > 0;
    return mayHaveSome ? producerLinksOf(block.span(row)) : NO_LINKS;
  }

  /** The calls of a block mostly go to the same few peers, so their tags are cached. */
  #tagsOf(row: number, kind: number, hasErrorStatus: boolean): CountedTags | undefined {
    const { block } = this;
    const isCounted = kind === SpanKind.client ? this.#isCountedOfClient : this.#isCounted;
    const numbers = isCounted ? block.lists.flagged(block.rows.list[row], isCounted) : NO_NUMBERS;
    if (numbers.length === 0 && kind !== SpanKind.consumer) return undefined;
    let hash = 2 * kind + Number(hasErrorStatus);
    for (const number of numbers) hash = (Math.imul(hash, 1009) + number) & 0x3fffffff;
    const known = this.#tags.get(hash);
    const isSame =
      known?.kind === kind &&
      known.hasErrorStatus === hasErrorStatus &&
      known.numbers.length === numbers.length &&
      known.numbers.every((number, at) => number === numbers[at]);
    if (isSame) return known.tags;
    const attributes = numbers.map((number) => block.attributes.get(number));
    const tags = countedTagsOf(kind as SpanKind, attributes, hasErrorStatus);
    this.#tags.set(hash, { kind, hasErrorStatus, numbers, tags });
    return tags;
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
