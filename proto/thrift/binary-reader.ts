import { ByteReader } from '../bytes/byte-reader';
import { Field, type ThriftReader, Type } from './protocol';

export class BinaryReader extends ByteReader implements ThriftReader {
  keyType: Type = Type.Stop;
  elementType: Type = Type.Stop;

  message(): string {
    if (this.i32() >>> 16 !== 0x8001) this.fail('the Thrift version is not 1');
    const method = this.text(this.size());
    this.i32(); // sequence number
    return method;
  }

  field(): number {
    const type = this.byte();
    if (type === Type.Stop) return Field.End;
    if (type > Type.Uuid) this.fail(`${type} is not a Thrift type`);
    return this.i16() * Field.Id + type;
  }

  list(): number {
    this.elementType = this.byte();
    return this.countParts(this.size());
  }

  map(): number {
    this.keyType = this.byte();
    return this.list();
  }

  bool(): boolean {
    return this.byte() !== 0;
  }

  i16(): number {
    return this.view.getInt16(this.take(2));
  }

  i32(): number {
    return this.view.getInt32(this.take(4));
  }

  i64(): void {
    const start = this.take(8);
    this.high = this.view.getInt32(start);
    this.low = this.view.getInt32(start + 4);
  }

  double(): number {
    return this.view.getFloat64(this.take(8));
  }

  size(): number {
    return this.checkedSize(this.i32());
  }
}
