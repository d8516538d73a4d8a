import { ByteReader } from '../bytes/byte-reader';
import { signed64 } from '../bytes/int64';
import { hex64, ZERO_SPAN_ID } from '../ids';
import { MAX_NESTING } from '../span';
import {
  BINARY_FIRST_BYTE,
  COMPACT_FIRST_BYTE,
  COMPACT_TRUE,
  Field,
  TYPE_OF_COMPACT,
  Type,
} from './protocol';

/** A reader for the protocol that a datagram's first byte names, if it names one. */
export function datagramReader(datagram: Uint8Array): ThriftReader | undefined {
  if (datagram[0] === BINARY_FIRST_BYTE) return new BinaryReader(datagram);
  return datagram[0] === COMPACT_FIRST_BYTE ? new CompactReader(datagram) : undefined;
}

export abstract class ThriftReader extends ByteReader {
  keyType: Type = Type.Stop;
  elementType: Type = Type.Stop;

  /** Reads a message's header, and returns the name of the method that it calls. */
  abstract message(): string;
  /** @param previous the header before it in this struct, or `Field.End` for the first */
  abstract field(previous: number): number;
  /** Reads the header of a list or a set. Returns the count, and sets `elementType`. */
  abstract list(): number;
  /** Reads the header of a map. Returns the count, and sets `keyType` and `elementType`. */
  abstract map(): number;
  /** The value of the boolean field whose header was read last. */
  abstract bool(): boolean;
  abstract i16(): number;
  abstract i32(): number;
  /** Reads into `high` and `low`. */
  abstract i64(): void;
  abstract double(): number;
  /** The length prefix of a string or binary value. */
  abstract size(): number;

  string(): string {
    return this.text(this.size());
  }

  long(): bigint {
    this.i64();
    return signed64(this.high, this.low);
  }

  /** A 64-bit id as 16 hex digits. */
  id(): string {
    this.i64();
    return this.high === 0 && this.low === 0 ? ZERO_SPAN_ID : hex64(this.high, this.low);
  }

  /** Reads the header of a list of structs, and returns the count. */
  structList(): number {
    const count = this.list();
    if (count > 0 && this.elementType !== Type.Struct) this.fail('a list does not hold structs');
    return count;
  }

  /** Trailing bytes may be more spans, and ignoring them would lose those silently. */
  expectEnd(subject: string): void {
    if (this.remaining > 0) this.fail(`${this.remaining} bytes follow the end of ${subject}`);
  }
}

export class BinaryReader extends ThriftReader {
  message(): string {
    if (this.i32() >>> 16 !== 0x8001) this.fail('the Thrift version is not 1');
    const method = this.string();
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

class CompactReader extends ThriftReader {
  private fieldCode = 0;

  message(): string {
    this.byte(); // protocol id
    if ((this.byte() & 0x1f) !== 1) this.fail('the Thrift version is not 1');
    this.varint32(); // sequence number
    return this.string();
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

/** Moves past the value of a field that the decoder does not know. */
export function skipField(reader: ThriftReader, field: number, depth = 0): void {
  const type: Type = field & (Field.Id - 1);
  if (type === Type.Bool) reader.bool();
  else skipValue(reader, type, depth);
}

function skipValue(reader: ThriftReader, type: Type, depth: number): void {
  if (depth > MAX_NESTING) reader.fail(`values nest more than ${MAX_NESTING} deep`);
  switch (type) {
    case Type.Bool:
    case Type.Byte:
      reader.byte();
      break;
    case Type.I16:
      reader.i16();
      break;
    case Type.I32:
      reader.i32();
      break;
    case Type.I64:
      reader.i64();
      break;
    case Type.Double:
      reader.double();
      break;
    case Type.Uuid:
      reader.take(16);
      break;
    case Type.String:
      reader.take(reader.size());
      break;
    case Type.Struct:
      for (let field = reader.field(Field.End); field !== Field.End; field = reader.field(field)) {
        skipField(reader, field, depth + 1);
      }
      break;
    case Type.List:
    case Type.Set:
      skipEntries(reader, reader.list(), [reader.elementType], depth + 1);
      break;
    case Type.Map:
      skipEntries(reader, reader.map(), [reader.keyType, reader.elementType], depth + 1);
      break;
    default:
      reader.fail(`${type} is not a Thrift type`);
  }
}

function skipEntries(reader: ThriftReader, count: number, types: Type[], depth: number): void {
  for (let index = 0; index < count; index++) {
    for (const type of types) skipValue(reader, type, depth);
  }
}
