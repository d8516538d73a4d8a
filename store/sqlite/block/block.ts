import { hex64, ZERO_SPAN_ID } from '../../../proto/ids';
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
import { asBuffer } from '../../../proto/value-text';
import { StoredAttributes } from './dictionary';
import { readColumns } from './integers';
import { Column, type PackedBlock, Parent } from './layout';

/** Where the parts of a span stand in the columns that do not have one entry for each span. */
interface Row {
  readonly trace: number;
  /** The number of its parent's span id, or -1. */
  readonly parent: number;
  readonly resource: number;
  readonly scope: number;
  readonly attributeList: number;
  readonly firstEvent: number;
  readonly firstLink: number;
  readonly startUs: number;
}

/** A packed block, opened for reading. Only the spans that are asked for become objects. */
export class Block {
  readonly packed: PackedBlock;
  readonly spanCount: number;
  readonly traceIds: string[] = [];
  readonly columns: readonly Float64Array[];
  readonly texts: string[] = [];
  readonly attributes: StoredAttributes;
  /** About what it takes in memory, once its attributes have been decoded. */
  readonly heapBytes: number;
  readonly #ids: Buffer;
  readonly #spanIdsAt: number;
  readonly #rows: Row[] = [];
  /** For each resource and each scope, the number of its attribute list. */
  readonly #resourceLists: number[] = [];
  readonly #scopeLists: number[] = [];
  readonly #resources: Resource[] = [];
  readonly #resourcesByKey = new Map<string, Resource>();
  readonly #scopes: Scope[] = [];
  /** The lists of attributes end to end, as numbers in `attributes`, and where each begins. */
  readonly #listed: number[] = [];
  readonly #listStarts: number[] = [0];

  constructor({ spanCount, ids, body }: PackedBlock) {
    this.packed = { spanCount, ids, body };
    this.spanCount = spanCount;
    const reader = new ProtobufReader(body);
    reader.partsLeft = Number.POSITIVE_INFINITY; // the intake has bounded them
    this.columns = readColumns(reader);
    for (let left = reader.varint32(); left > 0; left--) this.texts.push(reader.string());
    this.attributes = new StoredAttributes(reader);

    this.#ids = asBuffer(ids);
    let position = 0;
    for (const size of this.columns[Column.TraceIdBytes]) {
      const digits = this.#hex(position, size);
      this.traceIds.push(size === 8 ? ZERO_SPAN_ID + digits : digits);
      position += size;
    }
    this.#spanIdsAt = position;
    this.#placeRows();
    this.heapBytes = this.columns[0].buffer.byteLength + 4 * body.length + 200 * spanCount;
  }

  traceId(row: number): string {
    return this.traceIds[this.#rows[row].trace];
  }

  /** An index into `traceIds`. */
  traceNumber(row: number): number {
    return this.#rows[row].trace;
  }

  spanId(row: number): string {
    const position = this.#spanIdsAt + row * 8;
    return hex64(this.#ids.readInt32BE(position), this.#ids.readInt32BE(position + 4));
  }

  parentSpanId(row: number): string {
    const { parent } = this.#rows[row];
    return parent < 0 ? '' : this.spanId(parent);
  }

  isRoot(row: number): boolean {
    return this.#rows[row].parent < 0;
  }

  startUs(row: number): number {
    return this.#rows[row].startUs;
  }

  durationUs(row: number): number {
    const micros = this.columns[Column.EndUs][row];
    const nanos = this.columns[Column.EndNanos][row] - this.columns[Column.StartNanos][row];
    // Cut toward zero, as the model does.
    return micros * nanos < 0 ? micros - Math.sign(micros) : micros;
  }

  serviceName(row: number): string {
    return this.text(Column.ServiceText, this.#rows[row].resource);
  }

  /** An index into `texts`. */
  serviceText(row: number): number {
    return this.columns[Column.ServiceText][this.#rows[row].resource];
  }

  /** Looks at the span, its events and links, its resource and its scope, by numbers in `attributes`. */
  hasAttribute(row: number, isWanted: (number: number) => boolean): boolean {
    const { attributeList, resource, scope } = this.#rows[row];
    const lists = 1 + this.columns[Column.EventCount][row] + this.columns[Column.LinkCount][row];
    return (
      this.#listsHave(attributeList, lists, isWanted) ||
      this.#listsHave(this.#resourceLists[resource], 1, isWanted) ||
      this.#listsHave(this.#scopeLists[scope], 1, isWanted)
    );
  }

  hasOwnAttribute(row: number, isWanted: (number: number) => boolean): boolean {
    return this.#listsHave(this.#rows[row].attributeList, 1, isWanted);
  }

  /** The tags that stand for a span's fields, and the fields of its events. */
  fieldTags(row: number): Attribute[] {
    const { scope, firstEvent, attributeList, startUs } = this.#rows[row];
    const tags = fieldTags({
      scope: this.#scope(scope),
      kind: this.columns[Column.Kind][row] as SpanKind,
      statusCode: this.columns[Column.StatusCode][row] as StatusCode,
      statusMessage: this.text(Column.StatusMessageText, row),
      traceState: this.text(Column.TraceStateText, row),
    });
    for (let index = 0; index < this.columns[Column.EventCount][row]; index++) {
      const event = this.#event(firstEvent + index, attributeList + 1 + index, startUs);
      for (const field of logFields(event)) tags.push(field);
    }
    return tags;
  }

  text(column: Column, index: number): string {
    return this.texts[this.columns[column][index]];
  }

  spans(): Span[] {
    return this.#rows.map((_, row) => this.span(row));
  }

  span(row: number): Span {
    const { columns } = this;
    const place = this.#rows[row];
    const span = newSpan(this.#resource(place.resource), this.#scope(place.scope));
    span.traceId = this.traceIds[place.trace];
    span.spanId = this.spanId(row);
    span.parentSpanId = this.parentSpanId(row);
    span.traceState = this.text(Column.TraceStateText, row);
    span.flags = columns[Column.Flags][row];
    span.name = this.text(Column.NameText, row);
    span.kind = columns[Column.Kind][row] as SpanKind;
    span.startTimeNs = timeNs(place.startUs, columns[Column.StartNanos][row]);
    span.endTimeNs = timeNs(
      place.startUs + columns[Column.EndUs][row],
      columns[Column.EndNanos][row],
    );
    span.statusCode = columns[Column.StatusCode][row] as StatusCode;
    span.statusMessage = this.text(Column.StatusMessageText, row);
    span.droppedAttributesCount = columns[Column.DroppedAttributes][row];
    span.droppedEventsCount = columns[Column.DroppedEvents][row];
    span.droppedLinksCount = columns[Column.DroppedLinks][row];
    let list = place.attributeList;
    span.attributes = this.#list(list++);
    for (let index = 0; index < columns[Column.EventCount][row]; index++) {
      span.events.push(this.#event(place.firstEvent + index, list++, place.startUs));
    }
    for (let index = 0; index < columns[Column.LinkCount][row]; index++) {
      span.links.push(this.#link(place.firstLink + index, list++));
    }
    return span;
  }

  /** The first (0) or second (1) half of a span's id. */
  spanIdWord(row: number, half: 0 | 1): number {
    return this.#ids.readInt32BE(this.#spanIdsAt + row * 8 + half * 4);
  }

  parentIdWord(row: number, half: 0 | 1): number {
    return this.spanIdWord(this.#rows[row].parent, half);
  }

  /** The span's own attributes, as numbers in `attributes`. */
  attributeNumbers(row: number): number[] {
    return this.#numbersOf(this.#rows[row].attributeList);
  }

  #scope(index: number): Scope {
    this.#scopes[index] ??= {
      name: this.text(Column.ScopeNameText, index),
      version: this.text(Column.ScopeVersionText, index),
      attributes: this.#list(this.#scopeLists[index]),
      droppedAttributesCount: this.columns[Column.ScopeDropped][index],
      schemaUrl: this.text(Column.ScopeSchemaText, index),
    };
    return this.#scopes[index];
  }

  /** A block holds a resource again wherever its spans resume. Readers get one object for them all. */
  #resource(index: number): Resource {
    if (this.#resources[index]) return this.#resources[index];
    const { columns } = this;
    const list = this.#resourceLists[index];
    const dropped = columns[Column.ResourceDropped][index];
    const key = `${columns[Column.ServiceText][index]} ${columns[Column.ResourceSchemaText][index]} ${dropped} ${this.#numbersOf(list)}`;
    this.#resources[index] = this.#resourcesByKey.get(key) ?? {
      serviceName: this.text(Column.ServiceText, index),
      attributes: this.#list(list),
      droppedAttributesCount: dropped,
      schemaUrl: this.text(Column.ResourceSchemaText, index),
    };
    this.#resourcesByKey.set(key, this.#resources[index]);
    return this.#resources[index];
  }

  #numbersOf(list: number): number[] {
    if (this.#listStarts.length === 1) this.#placeAttributes();
    return this.#listed.slice(this.#listStarts[list], this.#listStarts[list + 1]);
  }

  #event(index: number, list: number, spanStartUs: number): SpanEvent {
    const { columns } = this;
    return {
      timeNs: timeNs(
        spanStartUs + columns[Column.EventUs][index],
        columns[Column.EventNanos][index],
      ),
      name: this.text(Column.EventNameText, index),
      attributes: this.#list(list),
      droppedAttributesCount: columns[Column.EventDropped][index],
    };
  }

  #link(index: number, list: number): Link {
    const position = this.#ids.length - (this.columns[Column.LinkFlags].length - index) * 24;
    return {
      traceId: this.#hex(position, 16),
      spanId: this.#hex(position + 16, 8),
      traceState: this.text(Column.LinkTraceStateText, index),
      flags: this.columns[Column.LinkFlags][index],
      attributes: this.#list(list),
      droppedAttributesCount: this.columns[Column.LinkDropped][index],
    };
  }

  #list(list: number): Attribute[] {
    if (this.#listStarts.length === 1) this.#placeAttributes();
    const start = this.#listStarts[list];
    // Of its final size: an array that grows by `push` keeps room for 17.
    const attributes = new Array<Attribute>(this.#listStarts[list + 1] - start);
    for (let index = 0; index < attributes.length; index++) {
      attributes[index] = this.attributes.get(this.#listed[start + index]);
    }
    return attributes;
  }

  #listsHave(first: number, count: number, isWanted: (number: number) => boolean): boolean {
    if (this.#listStarts.length === 1) this.#placeAttributes();
    const end = this.#listStarts[first + count];
    for (let index = this.#listStarts[first]; index < end; index++) {
      if (isWanted(this.#listed[index])) return true;
    }
    return false;
  }

  #hex(position: number, size: number): string {
    return this.#ids.toString('hex', position, position + size);
  }

  #placeRows(): void {
    const { columns } = this;
    let traces = 0;
    let outsideParents = 0;
    let lists = 0;
    let events = 0;
    let links = 0;
    let startUs = 0;
    for (let row = 0; row < this.spanCount; row++) {
      if (columns[Column.NextResource][row] === 1) this.#resourceLists.push(lists++);
      if (columns[Column.NextScope][row] === 1) this.#scopeLists.push(lists++);
      const tracesBack = columns[Column.Trace][row];
      const code = columns[Column.Parent][row];
      const zigzag = code - Parent.Known;
      let parent = -1;
      if (code === Parent.Outside) parent = this.spanCount + outsideParents++;
      else if (code >= Parent.Known) parent = row + ((zigzag >>> 1) ^ -(zigzag & 1));
      startUs += columns[Column.StartUs][row];
      this.#rows.push({
        trace: tracesBack === 0 ? traces++ : traces - tracesBack,
        parent,
        resource: this.#resourceLists.length - 1,
        scope: this.#scopeLists.length - 1,
        attributeList: lists,
        firstEvent: events,
        firstLink: links,
        startUs,
      });
      events += columns[Column.EventCount][row];
      links += columns[Column.LinkCount][row];
      lists += 1 + columns[Column.EventCount][row] + columns[Column.LinkCount][row];
    }
  }

  #placeAttributes(): void {
    let end = 0;
    for (const count of this.columns[Column.AttributeCount]) {
      end += count;
      this.#listStarts.push(end);
    }
    const { firstOfKey } = this.attributes;
    const nextOfKey = [...firstOfKey];
    const keys = this.columns[Column.Key];
    const values = this.columns[Column.Value];
    for (let index = 0; index < keys.length; index++) {
      const key = keys[index];
      this.#listed.push(
        values[index] === 0 ? nextOfKey[key]++ : firstOfKey[key] + values[index] - 1,
      );
    }
  }
}

function timeNs(microseconds: number, nanos: number): bigint {
  return BigInt(microseconds) * 1000n + BigInt(nanos);
}
