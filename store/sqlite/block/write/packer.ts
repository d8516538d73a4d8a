import { high32, low32 } from '../../../../proto/bytes/int64';
import { shortTraceId } from '../../../../proto/ids';
import { ProtobufWriter } from '../../../../proto/otlp/protobuf-writer';
import type { Link, Resource, Scope, Span, SpanEvent } from '../../../../proto/span';
import { BitWriter } from '../bits';
import { Column, FORMAT_TAG, type PackedBlock, Parent } from '../layout';
import { AttributePacker } from './attribute-packer';
import { ColumnWriter } from './column-writer';

const INITIAL_BYTES = 128 * 1024;

// Packing never yields, so one set of buffers serves every block.
const columns = Array.from({ length: Column.Count }, () => new ColumnWriter());
const bits = new BitWriter();
const [ids, heads, body] = [0, 1, 2].map(() => new ProtobufWriter(INITIAL_BYTES));

/** The block owns its memory. */
export function packBlock(spans: readonly Span[]): PackedBlock {
  try {
    return new Packer().pack(spans);
  } finally {
    for (const column of columns) column.clear();
    bits.clear();
    for (const writer of [ids, heads, body]) {
      writer.position = 0;
      writer.shrink(INITIAL_BYTES);
    }
  }
}

class Packer {
  readonly #traceIds = new Map<string, number>();
  readonly #texts = new Map<string, number>([['', 0]]);
  readonly #attributes = new AttributePacker(columns);
  readonly #links: Link[] = [];
  #previous: Span | undefined;
  #previousStartUs = 0;

  pack(spans: readonly Span[]): PackedBlock {
    for (const span of spans) this.#span(span);
    this.#writeIds(spans);
    const idBytes = ids.position;
    for (const column of columns.slice(Column.FirstTime)) column.moveLowBitsTo(bits);
    this.#attributes.finish(heads, bits);
    ids.raw(bits.finish());

    body.byte(FORMAT_TAG);
    body.varint32(idBytes);
    for (const column of columns) column.writeTo(body);
    body.varint32(this.#texts.size);
    for (const text of this.#texts.keys()) body.sizedText(text);
    this.#attributes.writeKeys(body);
    body.raw(heads.written());
    return {
      spanCount: spans.length,
      ids: new Uint8Array(ids.written()),
      body: new Uint8Array(body.written()),
    };
  }

  #span(span: Span): void {
    const nextResource = span.resource !== this.#previous?.resource;
    const nextScope = span.scope !== this.#previous?.scope;
    put(Column.NextResource, nextResource ? 1 : 0);
    put(Column.NextScope, nextScope ? 1 : 0);
    if (nextResource) this.#resource(span.resource);
    if (nextScope) this.#scope(span.scope);

    this.#trace(span.traceId);
    this.#text(Column.NameText, span.name);
    put(Column.Kind, span.kind);
    put(Column.StatusCode, span.statusCode);
    this.#text(Column.StatusMessageText, span.statusMessage);
    this.#text(Column.TraceStateText, span.traceState);
    put(Column.Flags, span.flags);
    const startUs = putTime(
      Column.StartUs,
      Column.StartNanos,
      span.startTimeNs,
      this.#previousStartUs,
    );
    putTime(Column.EndUs, Column.EndNanos, span.endTimeNs, startUs);
    put(Column.EventCount, span.events.length);
    put(Column.LinkCount, span.links.length);
    put(Column.DroppedAttributes, span.droppedAttributesCount);
    put(Column.DroppedEvents, span.droppedEventsCount);
    put(Column.DroppedLinks, span.droppedLinksCount);
    this.#attributes.add(span.attributes);
    for (const event of span.events) this.#event(event, startUs);
    for (const link of span.links) this.#link(link);
    this.#previous = span;
    this.#previousStartUs = startUs;
  }

  #trace(traceId: string): void {
    const known = this.#traceIds.get(traceId);
    put(Column.Trace, known === undefined ? 0 : this.#traceIds.size - known);
    if (known === undefined) this.#traceIds.set(traceId, this.#traceIds.size);
  }

  #resource(resource: Resource): void {
    this.#text(Column.ServiceText, resource.serviceName);
    this.#text(Column.ResourceSchemaText, resource.schemaUrl);
    put(Column.ResourceDropped, resource.droppedAttributesCount);
    this.#attributes.add(resource.attributes);
  }

  #scope(scope: Scope): void {
    this.#text(Column.ScopeNameText, scope.name);
    this.#text(Column.ScopeVersionText, scope.version);
    this.#text(Column.ScopeSchemaText, scope.schemaUrl);
    put(Column.ScopeDropped, scope.droppedAttributesCount);
    this.#attributes.add(scope.attributes);
  }

  #event(event: SpanEvent, spanStartUs: number): void {
    this.#text(Column.EventNameText, event.name);
    putTime(Column.EventUs, Column.EventNanos, event.timeNs, spanStartUs);
    put(Column.EventDropped, event.droppedAttributesCount);
    this.#attributes.add(event.attributes);
  }

  #link(link: Link): void {
    this.#links.push(link);
    this.#text(Column.LinkTraceStateText, link.traceState);
    put(Column.LinkFlags, link.flags);
    put(Column.LinkDropped, link.droppedAttributesCount);
    this.#attributes.add(link.attributes);
  }

  #text(column: Column, text: string): void {
    let index = text === '' ? 0 : this.#texts.get(text);
    if (index === undefined) {
      index = this.#texts.size;
      this.#texts.set(text, index);
    }
    put(column, index);
  }

  // Parents wait until every span id is known: a child usually ends, and is sent, before its parent.
  #writeIds(spans: readonly Span[]): void {
    for (const traceId of this.#traceIds.keys()) {
      const digits = shortTraceId(traceId);
      put(Column.TraceIdBytes, digits.length / 2);
      ids.id(digits);
    }
    const numbers = new Map<string, number>();
    let count = 0;
    for (const { spanId } of spans) {
      numbers.set(spanId, count++);
      ids.id(spanId);
    }
    for (let row = 0; row < spans.length; row++) {
      const { parentSpanId } = spans[row];
      const known = numbers.get(parentSpanId);
      if (known !== undefined) {
        const distance = known - row;
        put(Column.Parent, Parent.Known + ((distance << 1) ^ (distance >> 31)));
      } else if (parentSpanId === '') {
        put(Column.Parent, Parent.None);
      } else {
        put(Column.Parent, Parent.Outside);
        numbers.set(parentSpanId, count++);
        ids.id(parentSpanId);
      }
    }
    for (const link of this.#links) ids.id(link.traceId + link.spanId);
  }
}

function put(column: Column, value: number): void {
  columns[column].put(value);
}

/** Returns the time in whole microseconds. */
function putTime(usColumn: Column, nanosColumn: Column, timeNs: bigint, sinceUs: number): number {
  // Divides by 1000 without bigint arithmetic: 2^32 is 4,294,967 × 1000 + 296.
  const high = high32(timeNs) >>> 0;
  const rest = high * 296 + (low32(timeNs) >>> 0);
  const restUs = Math.floor(rest / 1000);
  const timeUs = high * 4_294_967 + restUs;
  put(usColumn, timeUs - sinceUs);
  put(nanosColumn, rest - restUs * 1000);
  return timeUs;
}
