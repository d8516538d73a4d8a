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

/** In a field's header, the compact protocol spends two type codes on a boolean's value. */
export const COMPACT_TRUE = 1;
export const COMPACT_FALSE = 2;

/** Indexed by the compact protocol's type code. */
export const TYPE_OF_COMPACT: readonly Type[] = [
  Type.Stop,
  Type.Bool,
  Type.Bool,
  Type.Byte,
  Type.I16,
  Type.I32,
  Type.I64,
  Type.Double,
  Type.String,
  Type.List,
  Type.Set,
  Type.Map,
  Type.Struct,
  Type.Uuid,
];
