import { encodedName } from '../bytes/encoded-names';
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
  if (putShortAttribute(writer, tag, key, value)) return;
  const start = writer.begin(tag);
  writer.byte(AttributeTag.Key);
  writer.sizedText(key);
  writeValue(writer, AttributeTag.Value, value);
  writer.endSized(start);
}

/** The usual attribute, whose three lengths take a byte each. Returns false for any other. */
function putShortAttribute(
  writer: ProtobufWriter,
  tag: number,
  key: string,
  value: TagValue,
): boolean {
  if (typeof value === 'string' && key.length + value.length > 120) return false;
  const start = writer.position;
  const encodedKey = encodedName(key);
  const keyEnd = writer.nameAt(start + 4, key, encodedKey);
  let end = keyEnd + 4;
  let valueTag: number;
  let firstByte: number;
  if (typeof value === 'string') {
    end = writer.valueAt(end, value, encodedKey);
    valueTag = ValueTag.String;
    firstByte = end - keyEnd - 4;
  } else if (typeof value === 'boolean') {
    valueTag = ValueTag.Bool;
    firstByte = value ? 1 : 0;
  } else if (typeof value === 'number' && value > 0 && (value | 0) === value) {
    valueTag = ValueTag.Int;
    firstByte = value > 0x7f ? (value & 0x7f) | 0x80 : value;
    for (let rest = value >> 7; rest > 0; rest >>= 7)
      writer.view.setUint8(end++, rest > 0x7f ? rest | 0x80 : rest);
  } else {
    writer.position = start;
    return false;
  }
  const fits = end - start - 2 < 0x80;
  writer.position = fits ? end : start;
  if (!fits) return false;
  const { view } = writer;
  view.setInt32(
    start,
    (tag << 24) | ((end - start - 2) << 16) | (AttributeTag.Key << 8) | (keyEnd - start - 4),
  );
  view.setInt32(
    keyEnd,
    (AttributeTag.Value << 24) | ((end - keyEnd - 2) << 16) | (valueTag << 8) | firstByte,
  );
  return true;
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
