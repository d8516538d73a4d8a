// Checked access to a server's response. Each throws an error that names the field.

export function objectOf(value: unknown, name: string): Record<string, unknown> {
  if (typeof value === 'object' && value !== null && !Array.isArray(value)) {
    return value as Record<string, unknown>;
  }
  throw new TypeError(`${name} must be an object`);
}

/** Go writes an empty list as null. */
export function listOf(value: unknown, name: string): readonly unknown[] {
  if (value == null) return [];
  if (Array.isArray(value)) return value;
  throw new TypeError(`${name} must be a list`);
}

/** Protobuf's JSON leaves out an empty text. */
export function textOf(value: unknown, name: string): string {
  if (value === undefined) return '';
  if (typeof value === 'string') return value;
  throw new TypeError(`${name} must be a string`);
}

/** A number from 0 to `max`. Protobuf's JSON leaves out a zero, and may put a number in quotes. */
export function nonNegativeOf(value: unknown, name: string, max = Number.MAX_VALUE): number {
  if (value === undefined) return 0;
  const amount = typeof value === 'string' && value.trim() !== '' ? Number(value) : value;
  if (typeof amount === 'number' && amount >= 0 && amount <= max) return amount;
  const range = max === Number.MAX_VALUE ? ', 0 or more' : ` from 0 to ${max}`;
  throw new RangeError(`${name} must be a number${range}`);
}
