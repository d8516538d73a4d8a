import { DecodeError } from '../decode-error';

// Readers of parsed JSON, as forgiving as senders need. `null` is the same as absent. Each takes
// the name of what it reads, for the `DecodeError` that it throws.

export type JsonObject = Readonly<Record<string, unknown>>;

const EMPTY: JsonObject = Object.freeze(Object.create(null));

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
  if (value === undefined || value === null || value === '') return 0n;
  if (typeof value === 'string' && /^[+-]?\d{1,40}$/.test(value)) return BigInt(value);
  if (typeof value === 'object' && 'low' in value && 'high' in value) {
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

export function throwInvalid(name: string, expected: string, value: unknown): never {
  let found = Array.isArray(value) ? 'a list' : 'an object';
  if (typeof value !== 'object')
    found = JSON.stringify(typeof value === 'string' ? value.slice(0, 60) : value);
  throw new DecodeError(`${name} must be ${expected}, not ${found}`);
}
