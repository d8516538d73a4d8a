import { fieldTags, logFields } from '../../../proto/jaeger/from-model';
import { ProtobufReader } from '../../../proto/otlp/protobuf-reader';
import {
  type Attribute,
  type Link,
  newSpan,
  type Resource,
  type Scope,
  type Span,
  type SpanEvent,
  type SpanKind,
  type StatusCode,
} from '../../../proto/span';
import { spansOfFormat1 } from './format-1';
import { Column, FORMAT_TAG, type PackedBlock } from './layout';
import { Rows, readColumns, Times } from './read/columns';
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
  // Made at the first decoded span, since most blocks are only searched or indexed.
  #resources: Resource[] | undefined;
  #resourcesByKey: Map<string, Resource> | undefined;
  #scopes: Scope[] | undefined;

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

  span(row: number): Span {
    const { columns, rows, times } = this;
    const span = newSpan(this.#resource(rows.resource[row]), this.#scope(rows.scope[row]));
    span.traceId = this.traceId(row);
    span.spanId = this.spanId(row);
    span.parentSpanId = this.parentSpanId(row);
    span.traceState = this.text(Column.TraceStateText, row);
    span.flags = columns[Column.Flags][row];
    span.name = this.text(Column.NameText, row);
    span.kind = columns[Column.Kind][row] as SpanKind;
    span.startTimeNs = timeNs(times.startUs[row], times.startNanos[row]);
    span.endTimeNs = timeNs(times.startUs[row] + times.endUs[row], times.endNanos[row]);
    span.statusCode = columns[Column.StatusCode][row] as StatusCode;
    span.statusMessage = this.text(Column.StatusMessageText, row);
    span.droppedAttributesCount = columns[Column.DroppedAttributes][row];
    span.droppedEventsCount = columns[Column.DroppedEvents][row];
    span.droppedLinksCount = columns[Column.DroppedLinks][row];
    span.attributes = this.lists.get(rows.list[row]);
    const eventCount = columns[Column.EventCount][row];
    for (let index = 0; index < eventCount; index++) span.events.push(this.#event(row, index));
    for (let index = 0; index < columns[Column.LinkCount][row]; index++) {
      const list = rows.list[row] + 1 + eventCount + index;
      span.links.push(this.#link(rows.firstLink[row] + index, list));
    }
    return span;
  }

  spans(): Span[] {
    return Array.from({ length: this.spanCount }, (_, row) => this.span(row));
  }

  /** The tags that stand for a span's fields, and the fields of its events. */
  fieldTags(row: number): Attribute[] {
    const tags = fieldTags({
      scope: this.#scope(this.rows.scope[row]),
      kind: this.columns[Column.Kind][row] as SpanKind,
      statusCode: this.columns[Column.StatusCode][row] as StatusCode,
      statusMessage: this.text(Column.StatusMessageText, row),
      traceState: this.text(Column.TraceStateText, row),
    });
    for (let index = 0; index < this.columns[Column.EventCount][row]; index++) {
      for (const field of logFields(this.#event(row, index))) tags.push(field);
    }
    return tags;
  }

  #scope(index: number): Scope {
    this.#scopes ??= [];
    this.#scopes[index] ??= {
      name: this.text(Column.ScopeNameText, index),
      version: this.text(Column.ScopeVersionText, index),
      attributes: this.lists.get(this.rows.scopeLists[index]),
      droppedAttributesCount: this.columns[Column.ScopeDropped][index],
      schemaUrl: this.text(Column.ScopeSchemaText, index),
    };
    return this.#scopes[index];
  }

  /** A block holds a resource again wherever its spans resume. Readers get one object for them all. */
  #resource(index: number): Resource {
    this.#resources ??= [];
    this.#resourcesByKey ??= new Map();
    if (this.#resources[index]) return this.#resources[index];
    const { columns } = this;
    const list = this.rows.resourceLists[index];
    const dropped = columns[Column.ResourceDropped][index];
    const texts = [columns[Column.ServiceText][index], columns[Column.ResourceSchemaText][index]];
    const key = `${texts} ${dropped} ${this.lists.numbers(list).join()}`;
    this.#resources[index] = this.#resourcesByKey.get(key) ?? {
      serviceName: this.text(Column.ServiceText, index),
      attributes: this.lists.get(list),
      droppedAttributesCount: dropped,
      schemaUrl: this.text(Column.ResourceSchemaText, index),
    };
    this.#resourcesByKey.set(key, this.#resources[index]);
    return this.#resources[index];
  }

  #event(row: number, ofSpan: number): SpanEvent {
    const { rows, times } = this;
    const index = rows.firstEvent[row] + ofSpan;
    return {
      timeNs: timeNs(times.startUs[row] + times.eventUs[index], times.eventNanos[index]),
      name: this.text(Column.EventNameText, index),
      attributes: this.lists.get(rows.list[row] + 1 + ofSpan),
      droppedAttributesCount: this.columns[Column.EventDropped][index],
    };
  }

  #link(index: number, list: number): Link {
    const { traceId, spanId } = this.ids.link(index);
    return {
      traceId,
      spanId,
      traceState: this.text(Column.LinkTraceStateText, index),
      flags: this.columns[Column.LinkFlags][index],
      attributes: this.lists.get(list),
      droppedAttributesCount: this.columns[Column.LinkDropped][index],
    };
  }
}

function timeNs(microseconds: number, nanos: number): bigint {
  return BigInt(microseconds) * 1000n + BigInt(nanos);
}
