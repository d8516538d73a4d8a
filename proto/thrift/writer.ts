import { ByteWriter } from '../bytes/byte-writer';
import {
  COMPACT_FALSE,
  COMPACT_FIRST_BYTE,
  COMPACT_TRUE,
  ONE_WAY_CALL,
  type ThriftProtocol,
  TYPE_OF_COMPACT,
  Type,
} from './protocol';

export interface ThriftWriter extends ByteWriter {
  oneWayCall(method: string): void;
  /** @param previousId the field before it in this struct, or 0; at most 15 below `id` */
  field(type: Type, id: number, previousId: number): void;
  boolField(value: boolean, id: number, previousId: number): void;
  structList(count: number): void;
  endStruct(): void;
  i32(value: number): void;
  i64(high: number, low: number): void;
  double(value: number): void;
  string(value: string): void;
  binary(value: Uint8Array): void;
}

export function newThriftWriter(protocol: ThriftProtocol, capacity?: number): ThriftWriter {
  return protocol === 'binary' ? new BinaryWriter(capacity) : new CompactWriter(capacity);
}

class BinaryWriter extends ByteWriter implements ThriftWriter {
  oneWayCall(method: string): void {
    this.i32(0x80010000 | ONE_WAY_CALL);
    this.string(method);
    this.i32(0); // sequence number
  }

  field(type: Type, id: number): void {
    const start = this.claim(3);
    this.bytes[start] = type;
    this.view.setInt16(start + 1, id);
  }

  boolField(value: boolean, id: number): void {
    this.field(Type.Bool, id);
    this.byte(value ? 1 : 0);
  }

  structList(count: number): void {
    this.byte(Type.Struct);
    this.i32(count);
  }

  endStruct(): void {
    this.byte(Type.Stop);
  }

  i32(value: number): void {
    this.int32BigEndian(value);
  }

  i64(high: number, low: number): void {
    const start = this.claim(8);
    this.view.setInt32(start, high);
    this.view.setInt32(start + 4, low);
  }

  double(value: number): void {
    const start = this.claim(8);
    this.view.setFloat64(start, value);
  }

  string(value: string): void {
    const start = this.claim(4);
    this.text(value);
    this.view.setInt32(start, this.position - start - 4);
  }

  binary(value: Uint8Array): void {
    this.i32(value.length);
    this.raw(value);
  }
}

/** Indexed by `Type`. */
const COMPACT_OF_TYPE = Uint8Array.from({ length: Type.Uuid + 1 }, (_, type) =>
  TYPE_OF_COMPACT.indexOf(type),
);

class CompactWriter extends ByteWriter implements ThriftWriter {
  oneWayCall(method: string): void {
    this.byte(COMPACT_FIRST_BYTE);
    this.byte((ONE_WAY_CALL << 5) | 1); // and version 1
    this.varint32(0); // sequence number
    this.string(method);
  }

  field(type: Type, id: number, previousId: number): void {
    this.byte(((id - previousId) << 4) | COMPACT_OF_TYPE[type]);
  }

  boolField(value: boolean, id: number, previousId: number): void {
    this.byte(((id - previousId) << 4) | (value ? COMPACT_TRUE : COMPACT_FALSE));
  }

  structList(count: number): void {
    this.byte((Math.min(count, 15) << 4) | COMPACT_OF_TYPE[Type.Struct]);
    if (count >= 15) this.varint32(count);
  }

  endStruct(): void {
    this.byte(Type.Stop);
  }

  i32(value: number): void {
    this.varint32((value << 1) ^ (value >> 31));
  }

  i64(high: number, low: number): void {
    const sign = high >> 31;
    this.varint64(((high << 1) | (low >>> 31)) ^ sign, (low << 1) ^ sign);
  }

  double(value: number): void {
    this.doubleLittleEndian(value);
  }

  string(value: string): void {
    this.sizedText(value);
  }

  binary(value: Uint8Array): void {
    this.varint32(value.length);
    this.raw(value);
  }
}
