import { encodedName } from '../bytes/encoded-names';
import type { FlatTags, TagValue } from '../flat-span';
import { AttributeTag, ValueTag } from './protobuf-schema';
import { writeAttribute } from './protobuf-values';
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

/** A number with no fraction becomes an integer, as it does in OpenTelemetry's own SDK. */
export function writeFlatAttribute(
  writer: ProtobufWriter,
  tag: number,
  key: string,
  value: TagValue,
): void {
  if (!putShortAttribute(writer, tag, key, value)) writeAttribute(writer, tag, key, value, true);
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
