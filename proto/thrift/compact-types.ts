import { Type } from './protocol';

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

/** Indexed by `Type`. */
export const COMPACT_OF_TYPE = Uint8Array.from({ length: Type.Uuid + 1 }, (_, type) =>
  TYPE_OF_COMPACT.indexOf(type),
);
