import { DecodeError } from '../decode-error';
import { type Attribute, MAX_NESTING, type Value } from '../span';

// Readers of parsed JSON, as forgiving as senders need. `null` is the same as absent. Each takes
// the name of what it reads, for the `DecodeError` that it throws.

export type JsonObject = Readonly<Record<string, unknown>>;

const EMPTY: JsonObject = Object.freeze(Object.create(null));

export function isAbsent(value: unknown): boolean {
  return value === undefined || value === null || value === '';
}

export function objectOf(value: unknown, name: string): JsonObject {
  if (value === undefined || value === null) return EMPTY;
  if (typeof value === 'object' && !Array.isArray(value)) return value as JsonObject;
  return throwInvalid(name, 'an object', value);
}

export function listOf(value: unknown, name: string): readonly unknown[] {
  if (value === undefined || value === null) return [];
  return Array.isArray(value) ? value : throwInvalid(name, 'a list', value);
}

/** Half a surrogate pair, which JSON can encode and UTF-8 cannot, becomes U+FFFD. */
export function textOf(value: unknown, name: string): string {
  if (typeof value === 'string') return value.toWellFormed();
  if (value === undefined || value === null) return '';
  return typeof value === 'object' ? throwInvalid(name, 'text', value) : String(value);
}

/** A number, digits in a string, either with a fraction or an exponent, or long.js's two halves. */
export function integerOf(value: unknown, name: string): bigint {
  if (isAbsent(value)) return 0n;
  if (typeof value === 'string' && /^[+-]?\d{1,40}$/.test(value)) return BigInt(value);
  if (typeof value === 'object' && value && 'low' in value && 'high' in value) {
    const { low, high } = value;
    if (typeof low === 'number' && typeof high === 'number') {
      return (BigInt(high | 0) << 32n) | BigInt(low >>> 0);
    }
  }
  // By its digits, since a double would lose the last of "1.544712660123456789e18".
  const parts = typeof value === 'object' ? null : DECIMAL.exec(String(value));
  if (!parts) return throwInvalid(name, 'a whole number', value);
  const [, sign, digits, fraction = '', exponent = '0'] = parts;
  const length = Math.max(0, digits.length + Number(exponent));
  return BigInt(`${sign}0${(digits + fraction).padEnd(length, '0').slice(0, length)}`);
}

const DECIMAL = /^(-?)(\d{1,40})(?:\.(\d{0,40}))?(?:e([+-]?\d{1,2}))?$/i;

/** A time that was multiplied from milliseconds may be 1199.9999999999998, which is 1200. */
export function microsecondsOf(value: unknown, name: string): bigint {
  const isNearlyWhole =
    typeof value === 'number' && Math.abs(value - Math.round(value)) <= value * 4 * Number.EPSILON;
  return integerOf(isNearlyWhole ? Math.round(value) : value, name);
}

const ISO_TIME = /^(\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d)(?:[.,](\d{1,9})\d{0,9})?(Z|[+-]\d\d:?\d\d)$/;

/** An RFC 3339 time, to the nanosecond. It is 0 if it is absent or before 1970, as Go's zero time is. */
export function isoTimeNsOf(value: unknown, name: string): bigint {
  if (isAbsent(value)) return 0n;
  const [, seconds, fraction = '', zone] = ISO_TIME.exec(textOf(value, name)) ?? [];
  const timeMs = seconds ? Date.parse(seconds.replace(' ', 'T') + zone) : Number.NaN;
  if (Number.isNaN(timeMs)) return throwInvalid(name, 'a time such as 2024-05-01T12:00:00Z', value);
  return unsignedOf(
    String(BigInt(timeMs) * 1_000_000n + BigInt(fraction.padEnd(9, '0'))),
    name,
    64,
  );
}

/** An integer that does not fit 64 bits is kept as its digits. */
export function int64Of(value: unknown, name: string): bigint | string {
  const integer = integerOf(value, name);
  return BigInt.asIntN(64, integer) === integer ? integer : String(integer);
}

export function doubleOf(value: unknown, name: string): number {
  if (typeof value === 'number') return value;
  const text = textOf(value, name);
  const number = Number(text.replace(/^([+-]?)Inf$/, '$1Infinity'));
  return Number.isNaN(number) && text !== 'NaN' ? throwInvalid(name, 'a number', value) : number;
}

/** A value that is out of range is clamped. */
export function unsignedOf(value: unknown, name: string, bits: 32 | 64): bigint {
  const integer = integerOf(value, name);
  const max = bits === 32 ? 0xffff_ffffn : 0xffff_ffff_ffff_ffffn;
  if (integer < 0n) return 0n;
  return integer > max ? max : integer;
}

/** An id of `size` bytes in the model's format, from hex of any case and length, or base64. */
export function idOf(value: unknown, name: string, size: 8 | 16): string {
  const text = textOf(value, name);
  if (text === '') return '';
  let hex = text.length === 36 ? text.replaceAll('-', '') : text.replace(/^0x/, '');
  if (!/^[\da-f]*$/i.test(hex) && /^[\w+/-]{11}(?:[\w+/-]{11}(?:==)?|=?)$/.test(text)) {
    hex = Buffer.from(text, 'base64').toString('hex');
  }
  if (hex.length > size * 2 || !/^[\da-f]+$/i.test(hex)) {
    return throwInvalid(name, `up to ${size * 2} hex digits`, value);
  }
  return hex.toLowerCase().padStart(size * 2, '0');
}

/** Any parsed JSON as a value of the model. */
export function valueOfJson(json: unknown, depth = 0): Value {
  if (typeof json === 'number') return Number.isSafeInteger(json) ? BigInt(json) : json;
  if (typeof json === 'boolean' || json === null) return json;
  if (typeof json !== 'object') return textOf(json, 'a value');
  // One level is left for the attribute itself.
  if (depth >= MAX_NESTING - 1) throw new DecodeError(`values nest ${MAX_NESTING} deep or more`);
  if (Array.isArray(json)) return json.map((item) => valueOfJson(item, depth + 1));
  return { entries: entriesOf(json, depth + 1) };
}

/** The members of an object, as attributes. */
export function entriesOf(json: unknown, depth = 0): Attribute[] {
  return Object.entries(objectOf(json, 'attributes')).map(([key, value]) => ({
    key: key.toWellFormed(),
    value: valueOfJson(value, depth),
  }));
}

export function throwInvalid(name: string, expected: string, value: unknown): never {
  let found = Array.isArray(value) ? 'a list' : 'an object';
  if (typeof value !== 'object')
    found = JSON.stringify(typeof value === 'string' ? value.slice(0, 60) : value);
  throw new DecodeError(`${name} must be ${expected}, not ${found}`);
}
