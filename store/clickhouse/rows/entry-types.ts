/*
 * An entry is a key, a `valueText` and a type byte: the sum of a `ValueType` and a `Role`. For example:
 *
 *     ratio: 0.123456789123     ratio  0.123456789123  Double
 *                               ratio  0.1234567891    Rounded + SearchOnly
 *     list: ['x', 2n]           list   ["x",2]         Array
 *                               list   x               String + SearchOnly
 *                               list   2               Integer + SearchOnly
 *
 * A search looks at the entries of every role. These numbers are stored.
 */

/** `bitAnd(type, VALUE_TYPE_MASK)` in SQL. */
export const VALUE_TYPE_MASK = 0x0f;

export const enum ValueType {
  String = 0,
  Boolean = 1,
  Integer = 2,
  /** Formatted as `String(number)`, so -0 is `0`, and there are `NaN` and `Infinity`. */
  Double = 3,
  Bytes = 4,
  Null = 5,
  /** Followed by one entry for each element, recursively. */
  Array = 6,
  Map = 7,
  /** The first ten digits of the double before it, if it has more. Only `key=number` may match it. */
  Rounded = 8,
}

export const enum Role {
  Span = 0x00,
  Event = 0x10,
  Link = 0x20,
  Resource = 0x30,
  Scope = 0x40,
  /** One of `fieldTags`. */
  Field = 0x50,
  /** The field that `logFields` adds. */
  EventName = 0x60,
  SearchOnly = 0x70,
}
