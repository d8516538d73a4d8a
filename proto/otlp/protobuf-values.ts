import { high32, highOfNumber, low32 } from '../bytes/int64';
import { isExactInteger, type TagValue } from '../flat-span';
import { type Attribute, MAX_NESTING, type Value } from '../span';
import type { ProtobufReader } from './protobuf-reader';
import { AttributeTag, ListTag, ValueTag } from './protobuf-schema';
import type { ProtobufWriter } from './protobuf-writer';

export function readAttribute(reader: ProtobufReader, depth = 0): Attribute {
  const outerEnd = reader.enter();
  let key = '';
  let value: Value = null;
  while (reader.more()) {
    const tag = reader.varint32();
    if (tag === AttributeTag.Key) key = reader.string();
    else if (tag === AttributeTag.Value) value = readValue(reader, depth);
    else reader.skip(tag);
  }
  reader.end = outerEnd;
  return { key, value };
}

/** Reads a length-prefixed value. */
export function readValue(reader: ProtobufReader, depth = 0): Value {
  if (depth > MAX_NESTING) reader.fail(`values nest more than ${MAX_NESTING} deep`);
  const outerEnd = reader.enter();
  let value: Value = null;
  while (reader.more()) {
    const tag = reader.varint32();
    switch (tag) {
      case ValueTag.String:
        value = reader.string();
        break;
      case ValueTag.Bool:
        value = reader.varint32() !== 0;
        break;
      case ValueTag.Int:
        value = reader.int64();
        break;
      case ValueTag.Double:
        value = reader.view.getFloat64(reader.take(8), true);
        break;
      case ValueTag.Array:
        value = readItems(reader, readValue, depth + 1);
        break;
      case ValueTag.Map:
        value = { entries: readItems(reader, readAttribute, depth + 1) };
        break;
      case ValueTag.Bytes:
        value = reader.copy(reader.varint32());
        break;
      default:
        reader.skip(tag);
    }
  }
  reader.end = outerEnd;
  return value;
}

function readItems<Item>(
  reader: ProtobufReader,
  read: (reader: ProtobufReader, depth: number) => Item,
  depth: number,
): Item[] {
  const outerEnd = reader.enter();
  const items: Item[] = [];
  while (reader.more()) {
    const tag = reader.varint32();
    if (tag === ListTag.Item) items.push(read(reader, depth));
    else reader.skip(tag);
  }
  reader.end = outerEnd;
  return items;
}

export function writeAttributes(
  writer: ProtobufWriter,
  tag: number,
  attributes: readonly Attribute[],
): void {
  for (const { key, value } of attributes) writeAttribute(writer, tag, key, value);
}

/** @param integers whether a `number` with no fraction is written as an integer */
export function writeAttribute(
  writer: ProtobufWriter,
  tag: number,
  key: string,
  value: Value | TagValue,
  integers = false,
): void {
  const start = writer.begin(tag);
  writer.stringField(AttributeTag.Key, key);
  writer.byte(AttributeTag.Value);
  writeValue(writer, value as Value, integers);
  writer.endSized(start);
}

/** Writes a length-prefixed value. */
export function writeValue(writer: ProtobufWriter, value: Value, integers = false): void {
  const start = writer.beginSized();
  if (typeof value === 'string') {
    writer.byte(ValueTag.String);
    writer.sizedText(value);
  } else if (typeof value === 'bigint') {
    writer.byte(ValueTag.Int);
    writer.varint64(high32(value), low32(value));
  } else if (typeof value === 'number' && integers && isExactInteger(value)) {
    writer.byte(ValueTag.Int);
    writer.varint64(highOfNumber(value), value | 0);
  } else if (typeof value === 'number') {
    writer.byte(ValueTag.Double);
    writer.doubleLittleEndian(value);
  } else if (typeof value === 'boolean') {
    writer.byte(ValueTag.Bool);
    writer.byte(value ? 1 : 0);
  } else if (value instanceof Uint8Array) {
    writer.byte(ValueTag.Bytes);
    writer.varint32(value.length);
    writer.raw(value);
  } else if (Array.isArray(value)) {
    const items = writer.begin(ValueTag.Array);
    for (const item of value) {
      writer.byte(ListTag.Item);
      writeValue(writer, item, integers);
    }
    writer.endSized(items);
  } else if (value !== null) {
    const entries = writer.begin(ValueTag.Map);
    writeAttributes(writer, ListTag.Item, value.entries);
    writer.endSized(entries);
  }
  writer.endSized(start);
}
