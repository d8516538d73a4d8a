import type { ByteReader } from '../bytes/byte-reader';
import type { ByteWriter } from '../bytes/byte-writer';

export type ThriftProtocol = 'binary' | 'compact';

/** Type codes as the binary protocol writes them. The compact protocol translates its own. */
export const enum Type {
  Stop = 0,
  Bool = 2,
  Byte = 3,
  Double = 4,
  I16 = 6,
  I32 = 8,
  I64 = 10,
  String = 11,
  Struct = 12,
  Map = 13,
  Set = 14,
  List = 15,
  Uuid = 16,
}

export const BINARY_FIRST_BYTE = 0x80;
export const COMPACT_FIRST_BYTE = 0x82;
export const ONE_WAY_CALL = 4;

/**
 * A field's header is one number, `id * 32 + type`, so that a decoder's `switch` checks both at
 * once, and a known id with the wrong type is skipped like an unknown field. Zero ends a struct.
 */
export const enum Field {
  End = 0,
  Id = 32,
}

export interface ThriftReader extends ByteReader {
  /** Reads a message's header, and returns the name of the method that it calls. */
  message(): string;
  /** @param previous the header before it in this struct, or `Field.End` for the first */
  field(previous: number): number;
  /** Reads the header of a list or a set. Returns the count, and sets `elementType`. */
  list(): number;
  /** Reads the header of a map. Returns the count, and sets `keyType` and `elementType`. */
  map(): number;
  keyType: Type;
  elementType: Type;
  /** The value of the boolean field whose header was read last. */
  bool(): boolean;
  i16(): number;
  i32(): number;
  /** Reads into `high` and `low`. */
  i64(): void;
  double(): number;
  /** The length that stands before a string or binary value. */
  size(): number;
}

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
