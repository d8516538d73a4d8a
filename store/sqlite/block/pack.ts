import { ByteWriter } from '../../../proto/bytes/byte-writer';
import { high32, low32 } from '../../../proto/bytes/int64';
import { shortTraceId } from '../../../proto/ids';
import { ProtobufWriter } from '../../../proto/otlp/protobuf-writer';
import type { Attribute, Link, Resource, Scope, Span, SpanEvent } from '../../../proto/span';
import { KeyValues } from './dictionary';
import { writeSigned } from './integers';
import { Column, type PackedBlock, Parent } from './layout';

/** Larger blocks compress better, but reading one span means inflating all of its block. */
export const BLOCK_SPANS = 512;
/** Spans with huge values make smaller blocks. One span is never split. */
export const BLOCK_BYTES = 1024 * 1024;

/** Packs spans, in order, into blocks of about equal size. Each block owns its memory. */
export function packBlocks(spans: readonly Span[]): PackedBlock[] {
  const parts = Math.max(1, Math.round(spans.length / BLOCK_SPANS));
  const size = Math.ceil(spans.length / parts);
  const blocks: PackedBlock[] = [];
  for (let start = 0; start < spans.length; start += size) {
    const part = spans.slice(start, start + size);
    addWithin(part, new Packer().pack(part), blocks);
  }
  return blocks;
}

export function packEmptyBlock(): PackedBlock {
  return new Packer().pack([]);
}

/** Adds the block that these spans have made, or else its halves. */
function addWithin(spans: readonly Span[], block: PackedBlock, blocks: PackedBlock[]): void {
  if (block.body.length <= BLOCK_BYTES || spans.length === 1) {
    blocks.push(block);
    return;
  }
  const half = Math.ceil(spans.length / 2);
  const halves = [spans.slice(0, half), spans.slice(half)];
  const packed = halves.map((each) => new Packer().pack(each));
  // What the spans share, such as a huge resource, is in both halves, and would end up once per span.
  if (packed[0].body.length + packed[1].body.length > 1.5 * block.body.length) blocks.push(block);
  else for (const at of [0, 1]) addWithin(halves[at], packed[at], blocks);
}

// Packing never yields, so one set of column buffers serves every block.
const columns = Array.from({ length: Column.Count }, () => new ByteWriter(2048));

class Packer {
  readonly #traceIds = new Map<string, number>();
  readonly #texts = new Map<string, number>([['', 0]]);
  readonly #keys = new Map<string, KeyValues>();
  readonly #links: Link[] = [];
  #previous: Span | undefined;
  #previousStartUs = 0;

  pack(spans: readonly Span[]): PackedBlock {
    for (const column of columns) column.position = 0;
    for (const span of spans) this.#span(span);
    const ids = this.#ids(spans);
    return { spanCount: spans.length, ids, body: this.#body(spans.length) };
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
    this.#attributes(span.attributes);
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
    this.#attributes(resource.attributes);
  }

  #scope(scope: Scope): void {
    this.#text(Column.ScopeNameText, scope.name);
    this.#text(Column.ScopeVersionText, scope.version);
    this.#text(Column.ScopeSchemaText, scope.schemaUrl);
    put(Column.ScopeDropped, scope.droppedAttributesCount);
    this.#attributes(scope.attributes);
  }

  #event(event: SpanEvent, spanStartUs: number): void {
    this.#text(Column.EventNameText, event.name);
    putTime(Column.EventUs, Column.EventNanos, event.timeNs, spanStartUs);
    put(Column.EventDropped, event.droppedAttributesCount);
    this.#attributes(event.attributes);
  }

  #link(link: Link): void {
    this.#links.push(link);
    this.#text(Column.LinkTraceStateText, link.traceState);
    put(Column.LinkFlags, link.flags);
    put(Column.LinkDropped, link.droppedAttributesCount);
    this.#attributes(link.attributes);
  }

  #attributes(attributes: readonly Attribute[]): void {
    put(Column.AttributeCount, attributes.length);
    for (const { key, value } of attributes) {
      let values = this.#keys.get(key);
      if (values === undefined) {
        values = new KeyValues(key, this.#keys.size);
        this.#keys.set(key, values);
      }
      put(Column.Key, values.index);
      put(Column.Value, values.add(value));
    }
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
  #ids(spans: readonly Span[]): Uint8Array {
    const writer = new ByteWriter(spans.length * 32);
    for (const traceId of this.#traceIds.keys()) {
      const digits = shortTraceId(traceId);
      put(Column.TraceIdBytes, digits.length / 2);
      writer.id(digits);
    }
    const numbers = new Map<string, number>();
    let count = 0;
    for (const { spanId } of spans) {
      numbers.set(spanId, count++);
      writer.id(spanId);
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
        writer.id(parentSpanId);
      }
    }
    for (const link of this.#links) writer.id(link.traceId + link.spanId);
    return new Uint8Array(writer.written());
  }

  #body(spanCount: number): Uint8Array {
    const writer = new ProtobufWriter(1024 + spanCount * 128);
    for (const column of columns) {
      writer.varint32(column.position);
      writer.raw(column.written());
    }
    writer.varint32(this.#texts.size);
    for (const text of this.#texts.keys()) writer.sizedText(text);
    for (const values of this.#keys.values()) values.writeTo(writer);
    return new Uint8Array(writer.written());
  }
}

function put(column: Column, value: number): void {
  columns[column].varint32(value);
}

/** Returns the time in whole microseconds. */
function putTime(usColumn: Column, nanosColumn: Column, timeNs: bigint, sinceUs: number): number {
  // Divides by 1000 without bigint arithmetic: 2^32 is 4,294,967 × 1000 + 296.
  const high = high32(timeNs) >>> 0;
  const rest = high * 296 + (low32(timeNs) >>> 0);
  const restUs = Math.floor(rest / 1000);
  const timeUs = high * 4_294_967 + restUs;
  writeSigned(columns[usColumn], timeUs - sinceUs);
  put(nanosColumn, rest - restUs * 1000);
  return timeUs;
}

const HOUR_MS = 3_600_000;

/**
 * Like `packBlocks`, but spans from the far past or the future get blocks of their own. A search
 * picks blocks by their bounds in time, so one sender with a wrong clock would otherwise make every
 * search read every block.
 */
export function packBlocksByTime(spans: readonly Span[], nowMs: number): PackedBlock[] {
  const [fromNs, toNs] = [nowMs - 24 * HOUR_MS, nowMs + HOUR_MS].map(
    (time) => BigInt(time) * 1_000_000n,
  );
  const groups: Span[][] = [[], [], []];
  for (const span of spans) {
    if (span.startTimeNs < fromNs) groups[0].push(span);
    else groups[span.startTimeNs > toNs ? 2 : 1].push(span);
  }
  return groups.flatMap(packBlocks);
}
