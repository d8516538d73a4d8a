import { high32, highOfNumber, low32 } from '../bytes/int64';
import { type FlatTags, isWhole, type TagValue } from '../flat-span';
import { AttributeTag, ListTag, ValueTag } from './protobuf-schema';
import type { ProtobufWriter } from './protobuf-writer';

export function writeFlatAttributes(
  writer: ProtobufWriter,
  tag: number,
  tags: FlatTags,
  from = 0,
): void {
  for (let index = from; index < tags.length; index += 2) {
    writeFlatAttribute(writer, tag, tags[index] as string, tags[index + 1]);
  }
}

/** A whole number becomes an integer, as it does in OpenTelemetry's own SDK. */
export function writeFlatAttribute(
  writer: ProtobufWriter,
  tag: number,
  key: string,
  value: TagValue,
): void {
  const start = writer.begin(tag);
  writer.byte(AttributeTag.Key);
  writer.sizedText(key);
  writeValue(writer, AttributeTag.Value, value);
  writer.endSized(start);
}

function writeValue(writer: ProtobufWriter, tag: number, value: TagValue | null): void {
  const start = writer.begin(tag);
  if (typeof value === 'string') {
    writer.byte(ValueTag.String);
    writer.sizedText(value);
  } else if (typeof value === 'number' && isWhole(value)) {
    writer.byte(ValueTag.Int);
    writer.varint64(highOfNumber(value), value | 0);
  } else if (typeof value === 'number') {
    writer.byte(ValueTag.Double);
    writer.doubleLittleEndian(value);
  } else if (typeof value === 'boolean') {
    writer.byte(ValueTag.Bool);
    writer.byte(value ? 1 : 0);
  } else if (typeof value === 'bigint') {
    writer.byte(ValueTag.Int);
    writer.varint64(high32(value), low32(value));
  } else if (value instanceof Uint8Array) {
    writer.byte(ValueTag.Bytes);
    writer.varint32(value.length);
    writer.raw(value);
  } else if (value !== null) {
    const list = writer.begin(ValueTag.Array);
    for (const item of value) writeValue(writer, ListTag.Item, item);
    writer.endSized(list);
  }
  writer.endSized(start);
}
