import { fieldTags, logFields } from '../../../../proto/jaeger/from-model';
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
} from '../../../../proto/span';
import type { Block } from '../block';
import { Column } from '../layout';

/** Decodes a block's rows into span objects. */
export class SpanDecoder {
  readonly #resources: Resource[] = [];
  readonly #resourcesByKey = new Map<string, Resource>();
  readonly #scopes: Scope[] = [];

  constructor(private readonly block: Block) {}

  span(row: number): Span {
    const { block } = this;
    const { columns, rows, times } = block;
    const span = newSpan(this.#resource(rows.resource[row]), this.#scope(rows.scope[row]));
    span.traceId = block.traceId(row);
    span.spanId = block.spanId(row);
    span.parentSpanId = block.parentSpanId(row);
    span.traceState = block.text(Column.TraceStateText, row);
    span.flags = columns[Column.Flags][row];
    span.name = block.text(Column.NameText, row);
    span.kind = columns[Column.Kind][row] as SpanKind;
    span.startTimeNs = timeNs(times.startUs[row], times.startNanos[row]);
    span.endTimeNs = timeNs(times.startUs[row] + times.endUs[row], times.endNanos[row]);
    span.statusCode = columns[Column.StatusCode][row] as StatusCode;
    span.statusMessage = block.text(Column.StatusMessageText, row);
    span.droppedAttributesCount = columns[Column.DroppedAttributes][row];
    span.droppedEventsCount = columns[Column.DroppedEvents][row];
    span.droppedLinksCount = columns[Column.DroppedLinks][row];
    span.attributes = block.lists.get(rows.list[row]);
    const eventCount = columns[Column.EventCount][row];
    for (let index = 0; index < eventCount; index++) span.events.push(this.#event(row, index));
    for (let index = 0; index < columns[Column.LinkCount][row]; index++) {
      const list = rows.list[row] + 1 + eventCount + index;
      span.links.push(this.#link(rows.firstLink[row] + index, list));
    }
    return span;
  }

  /** The tags that stand for a span's fields, and the fields of its events. */
  fieldTags(row: number): Attribute[] {
    const { block } = this;
    const tags = fieldTags({
      scope: this.#scope(block.rows.scope[row]),
      kind: block.columns[Column.Kind][row] as SpanKind,
      statusCode: block.columns[Column.StatusCode][row] as StatusCode,
      statusMessage: block.text(Column.StatusMessageText, row),
      traceState: block.text(Column.TraceStateText, row),
    });
    for (let index = 0; index < block.columns[Column.EventCount][row]; index++) {
      for (const field of logFields(this.#event(row, index))) tags.push(field);
    }
    return tags;
  }

  #scope(index: number): Scope {
    const { block } = this;
    this.#scopes[index] ??= {
      name: block.text(Column.ScopeNameText, index),
      version: block.text(Column.ScopeVersionText, index),
      attributes: block.lists.get(block.rows.scopeLists[index]),
      droppedAttributesCount: block.columns[Column.ScopeDropped][index],
      schemaUrl: block.text(Column.ScopeSchemaText, index),
    };
    return this.#scopes[index];
  }

  /** A block holds a resource again wherever its spans resume. Readers get one object for them all. */
  #resource(index: number): Resource {
    if (this.#resources[index]) return this.#resources[index];
    const { block } = this;
    const { columns } = block;
    const list = block.rows.resourceLists[index];
    const dropped = columns[Column.ResourceDropped][index];
    const texts = [columns[Column.ServiceText][index], columns[Column.ResourceSchemaText][index]];
    const key = `${texts} ${dropped} ${block.lists.numbers(list).join()}`;
    this.#resources[index] = this.#resourcesByKey.get(key) ?? {
      serviceName: block.text(Column.ServiceText, index),
      attributes: block.lists.get(list),
      droppedAttributesCount: dropped,
      schemaUrl: block.text(Column.ResourceSchemaText, index),
    };
    this.#resourcesByKey.set(key, this.#resources[index]);
    return this.#resources[index];
  }

  #event(row: number, ofSpan: number): SpanEvent {
    const { block } = this;
    const { rows, times } = block;
    const index = rows.firstEvent[row] + ofSpan;
    return {
      timeNs: timeNs(times.startUs[row] + times.eventUs[index], times.eventNanos[index]),
      name: block.text(Column.EventNameText, index),
      attributes: block.lists.get(rows.list[row] + 1 + ofSpan),
      droppedAttributesCount: block.columns[Column.EventDropped][index],
    };
  }

  #link(index: number, list: number): Link {
    const { block } = this;
    const { traceId, spanId } = block.ids.link(index);
    return {
      traceId,
      spanId,
      traceState: block.text(Column.LinkTraceStateText, index),
      flags: block.columns[Column.LinkFlags][index],
      attributes: block.lists.get(list),
      droppedAttributesCount: block.columns[Column.LinkDropped][index],
    };
  }
}

function timeNs(microseconds: number, nanos: number): bigint {
  return BigInt(microseconds) * 1000n + BigInt(nanos);
}
