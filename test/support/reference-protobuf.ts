import { Writer } from 'protobufjs';

/** Fields by number. A number or a bigint is a varint; an array repeats the field. */
export interface Message {
  [field: number]: Field | Field[] | undefined;
}
type Field = string | number | bigint | Uint8Array | { double: number } | Message;

/** Encodes with `protobufjs`, and no schema. */
export function referenceProtobuf(message: Message): Buffer {
  const writer = Writer.create();
  for (const [number, given] of Object.entries(message)) {
    const tag = Number(number) << 3;
    for (const value of Array.isArray(given) ? given : [given]) {
      if (value === undefined) continue;
      if (typeof value === 'string') writer.uint32(tag | 2).string(value);
      else if (typeof value !== 'object') writer.uint32(tag).int64(String(value));
      else if ('double' in value) writer.uint32(tag | 1).double(value.double);
      else
        writer
          .uint32(tag | 2)
          .bytes(value instanceof Uint8Array ? value : referenceProtobuf(value));
    }
  }
  return Buffer.from(writer.finish());
}
