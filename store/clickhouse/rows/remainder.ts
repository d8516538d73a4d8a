import { high32, low32, signed64 } from '../../../proto/bytes/int64';
import { ZERO_SPAN_ID } from '../../../proto/ids';
import { logFields } from '../../../proto/jaeger/from-model';
import type { ProtobufReader } from '../../../proto/otlp/protobuf-reader';
import { readValue, writeValue } from '../../../proto/otlp/protobuf-values';
import type { ProtobufWriter } from '../../../proto/otlp/protobuf-writer';
import type { Link, Span, SpanEvent, Value } from '../../../proto/span';

/**
 * A remainder is a run of records, each behind one of these bytes, and for most spans it is empty.
 * The exact values come first. These numbers are stored.
 */
const enum Record {
  /** The index of an entry, and the value that its text cannot restore. */
  ExactValue = 1,
  Event = 2,
  Link = 3,
  Dropped = 4,
  /** The parent's id is all zeros, which in its column means none. */
  ZeroParent = 5,
  /** The dropped count and schema of the resource, and of the scope. */
  Origin = 6,
}

export function writeExactValue(writer: ProtobufWriter, index: number, value: Value): void {
  writer.byte(Record.ExactValue);
  writer.varint32(index);
  writeValue(writer, value);
}

export function writeOwnRecords(writer: ProtobufWriter, span: Span): void {
  for (const event of span.events) {
    writer.byte(Record.Event);
    const offset = BigInt.asIntN(64, event.timeNs - span.startTimeNs);
    const zigzag = (offset << 1n) ^ (offset >> 63n);
    writer.varint64(high32(zigzag), low32(zigzag));
    const isNamedByEntry = logFields(event) !== event.attributes;
    writer.byte(isNamedByEntry ? 1 : 0);
    if (!isNamedByEntry) writer.sizedText(event.name);
    writer.varint32(event.attributes.length);
    writer.varint32(event.droppedAttributesCount);
  }
  for (const link of span.links) {
    writer.byte(Record.Link);
    for (const id of [link.traceId, link.spanId]) {
      writer.byte(id.length / 2);
      writer.id(id);
    }
    writer.sizedText(link.traceState);
    writer.varint32(link.flags);
    writer.varint32(link.attributes.length);
    writer.varint32(link.droppedAttributesCount);
  }
  if (span.droppedAttributesCount || span.droppedEventsCount || span.droppedLinksCount) {
    writer.byte(Record.Dropped);
    writer.varint32(span.droppedAttributesCount);
    writer.varint32(span.droppedEventsCount);
    writer.varint32(span.droppedLinksCount);
  }
  if (span.parentSpanId === ZERO_SPAN_ID) writer.byte(Record.ZeroParent);
}

export function writeCommonRecords(writer: ProtobufWriter, { resource, scope }: Span): void {
  writer.byte(Record.Origin);
  for (const { droppedAttributesCount, schemaUrl } of [resource, scope]) {
    writer.varint32(droppedAttributesCount);
    writer.sizedText(schemaUrl);
  }
}

/** By the index of their entries. Undefined if there are none. */
export function readExactValues(reader: ProtobufReader): Map<number, Value> | undefined {
  let values: Map<number, Value> | undefined;
  while (reader.more() && reader.bytes[reader.position] === Record.ExactValue) {
    reader.byte();
    values ??= new Map();
    values.set(reader.varint32(), readValue(reader));
  }
  return values;
}

/** The entries that belong to a span's events and links, in order. Reading takes them out. */
export interface NestedEntries {
  readonly eventNames: string[];
  readonly ofEvents: SpanEvent['attributes'];
  readonly ofLinks: Link['attributes'];
}

export function readRecords(reader: ProtobufReader, span: Span, nested: NestedEntries): void {
  while (reader.more()) {
    const record = reader.byte();
    if (record === Record.Event) span.events.push(readEvent(reader, span.startTimeNs, nested));
    else if (record === Record.Link) span.links.push(readLink(reader, nested));
    else if (record === Record.ZeroParent) span.parentSpanId = ZERO_SPAN_ID;
    else if (record === Record.Dropped) {
      span.droppedAttributesCount = reader.varint32();
      span.droppedEventsCount = reader.varint32();
      span.droppedLinksCount = reader.varint32();
    } else if (record === Record.Origin) {
      for (const origin of [span.resource, span.scope]) {
        origin.droppedAttributesCount = reader.varint32();
        origin.schemaUrl = reader.string();
      }
    } else reader.fail(`a record of the unknown type ${record} stands`);
  }
}

function readEvent(reader: ProtobufReader, startTimeNs: bigint, nested: NestedEntries): SpanEvent {
  reader.varint64();
  const zigzag = BigInt.asUintN(64, signed64(reader.high, reader.low));
  return {
    timeNs: BigInt.asUintN(64, startTimeNs + ((zigzag >> 1n) ^ -(zigzag & 1n))),
    name: reader.byte() === 1 ? (nested.eventNames.shift() ?? '') : reader.string(),
    attributes: nested.ofEvents.splice(0, reader.varint32()),
    droppedAttributesCount: reader.varint32(),
  };
}

function readLink(reader: ProtobufReader, nested: NestedEntries): Link {
  const id = (): string =>
    reader.bytes.toString('hex', reader.take(reader.byte()), reader.position);
  return {
    traceId: id(),
    spanId: id(),
    traceState: reader.string(),
    flags: reader.varint32(),
    attributes: nested.ofLinks.splice(0, reader.varint32()),
    droppedAttributesCount: reader.varint32(),
  };
}
