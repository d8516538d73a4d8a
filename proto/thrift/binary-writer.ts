import { ByteWriter } from '../bytes/byte-writer';
import { ONE_WAY_CALL, type ThriftWriter, Type } from './protocol';

export class BinaryWriter extends ByteWriter implements ThriftWriter {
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
