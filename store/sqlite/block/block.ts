import { ProtobufReader } from '../../../proto/otlp/protobuf-reader';
import type { Attribute, Span } from '../../../proto/span';
import { spansOfFormat1 } from './format-1';
import { Column, FORMAT_TAG, type PackedBlock } from './layout';
import { Rows, readColumns, Times } from './read/columns';
import { SpanDecoder } from './read/span-decoder';
import { AttributeLists, StoredAttributes } from './read/stored-attributes';
import { StoredIds } from './read/stored-ids';
import { packBlock } from './write/packer';

/** A packed block, opened for reading. Only the spans that are asked for become objects. */
export class Block {
  readonly packed: PackedBlock;
  readonly spanCount: number;
  readonly columns: readonly Uint32Array[];
  readonly rows: Rows;
  readonly times: Times;
  readonly ids: StoredIds;
  readonly texts: string[] = [];
  readonly attributes: StoredAttributes;
  /** About what it takes in memory, once its attributes have been decoded. */
  readonly heapBytes: number;
  #lists: AttributeLists | undefined;
  #decoder: SpanDecoder | undefined;

  constructor(stored: PackedBlock) {
    const isCurrent = stored.body[0] === FORMAT_TAG;
    const { spanCount, ids, body } = isCurrent ? stored : packBlock(spansOfFormat1(stored));
    this.packed = { spanCount, ids, body };
    this.spanCount = spanCount;
    const reader = new ProtobufReader(body);
    reader.partsLeft = Number.POSITIVE_INFINITY; // the intake has bounded them
    reader.byte();
    const idBytes = reader.varint32();
    const columns = readColumns(reader);
    this.columns = columns;
    for (let left = reader.varint32(); left > 0; left--) this.texts.push(reader.string());
    const linkCount = columns[Column.LinkFlags].length;
    this.ids = new StoredIds(ids, idBytes, columns[Column.TraceIdBytes], linkCount);
    this.rows = new Rows(columns, spanCount);
    this.times = new Times(columns, this.ids.view, 8 * idBytes);
    this.attributes = new StoredAttributes(columns, reader, this.ids.view, this.times.endBit);
    this.heapBytes =
      2 * ids.length + 8 * body.length + 120 * spanCount + 100 * this.attributes.count;
  }

  get lists(): AttributeLists {
    this.#lists ??= new AttributeLists(this.columns, this.attributes);
    return this.#lists;
  }

  traceId(row: number): string {
    return this.ids.traceId(this.rows.trace[row]);
  }

  spanId(row: number): string {
    return this.ids.spanId(row);
  }

  parentSpanId(row: number): string {
    return this.isRoot(row) ? '' : this.ids.spanId(this.rows.parent[row]);
  }

  isRoot(row: number): boolean {
    return this.rows.parent[row] < 0;
  }

  startUs(row: number): number {
    return this.times.startUs[row];
  }

  durationUs(row: number): number {
    const micros = this.times.endUs[row];
    const nanos = this.times.endNanos[row] - this.times.startNanos[row];
    // Cut toward zero, as the model does.
    return micros * nanos < 0 ? micros - Math.sign(micros) : micros;
  }

  serviceName(row: number): string {
    return this.texts[this.serviceText(row)];
  }

  /** An index into `texts`. */
  serviceText(row: number): number {
    return this.columns[Column.ServiceText][this.rows.resource[row]];
  }

  text(column: Column, index: number): string {
    return this.texts[this.columns[column][index]];
  }

  /** Looks at the span, its events and links, its resource and its scope, by numbers in `attributes`. */
  hasAttribute(row: number, accepts: (number: number) => boolean): boolean {
    const { columns, rows, lists } = this;
    const count = 1 + columns[Column.EventCount][row] + columns[Column.LinkCount][row];
    return (
      lists.have(rows.list[row], count, accepts) ||
      lists.have(rows.resourceLists[rows.resource[row]], 1, accepts) ||
      lists.have(rows.scopeLists[rows.scope[row]], 1, accepts)
    );
  }

  hasOwnAttribute(row: number, accepts: (number: number) => boolean): boolean {
    return this.lists.have(this.rows.list[row], 1, accepts);
  }

  /** The tags that stand for a span's fields, and the fields of its events. */
  fieldTags(row: number): Attribute[] {
    this.#decoder ??= new SpanDecoder(this);
    return this.#decoder.fieldTags(row);
  }

  span(row: number): Span {
    this.#decoder ??= new SpanDecoder(this);
    return this.#decoder.span(row);
  }

  spans(): Span[] {
    return Array.from({ length: this.spanCount }, (_, row) => this.span(row));
  }
}
