import { ByteReader } from '../bytes/byte-reader';
import { COMPACT_TRUE, TYPE_OF_COMPACT } from './compact-types';
import { Field, type ThriftReader, Type } from './protocol';

export class CompactReader extends ByteReader implements ThriftReader {
  keyType: Type = Type.Stop;
  elementType: Type = Type.Stop;
  private fieldCode = 0;

  message(): string {
    this.byte(); // protocol id
    if ((this.byte() & 0x1f) !== 1) this.fail('the Thrift version is not 1');
    this.varint32(); // sequence number
    return this.text(this.size());
  }

  field(previous: number): number {
    const header = this.byte();
    if (header === 0) return Field.End;
    this.fieldCode = header & 15;
    const type = this.typeOf(this.fieldCode);
    const step = header >> 4;
    return (step === 0 ? this.i16() : (previous >> 5) + step) * Field.Id + type;
  }

  list(): number {
    const header = this.byte();
    const count = header >> 4 === 15 ? this.size() : header >> 4;
    this.elementType = count === 0 ? Type.Stop : this.typeOf(header & 15);
    return this.countParts(count);
  }

  map(): number {
    const count = this.size();
    if (count > 0) {
      const types = this.byte();
      this.keyType = this.typeOf(types >> 4);
      this.elementType = this.typeOf(types & 15);
    }
    return count;
  }

  bool(): boolean {
    return this.fieldCode === COMPACT_TRUE;
  }

  i16(): number {
    return (this.i32() << 16) >> 16;
  }

  // Integers are zigzag-coded: 0, -1, 1, -2 are written as 0, 1, 2, 3.
  i32(): number {
    const zigzag = this.varint32();
    return (zigzag >>> 1) ^ -(zigzag & 1);
  }

  i64(): void {
    this.varint64();
    const sign = -(this.low & 1);
    this.low = ((this.low >>> 1) | (this.high << 31)) ^ sign;
    this.high = (this.high >>> 1) ^ sign;
  }

  double(): number {
    return this.view.getFloat64(this.take(8), true);
  }

  size(): number {
    return this.checkedSize(this.varint32());
  }

  private typeOf(code: number): Type {
    if (code === 0 || code >= TYPE_OF_COMPACT.length) this.fail(`${code} is not a Thrift type`);
    return TYPE_OF_COMPACT[code];
  }
}
