import { ByteWriter } from '../bytes/byte-writer';
import { COMPACT_FALSE, COMPACT_OF_TYPE, COMPACT_TRUE } from './compact-types';
import { COMPACT_FIRST_BYTE, ONE_WAY_CALL, type ThriftWriter, Type } from './protocol';

export class CompactWriter extends ByteWriter implements ThriftWriter {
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
