import type { Value } from './workload';

/** A value as a client would write it in a format that has no type for it. */
export function asText(value: Value): string {
  if (Buffer.isBuffer(value)) return value.toString('hex');
  if (typeof value !== 'object') return String(value);
  return JSON.stringify(value, (_, item) => (typeof item === 'bigint' ? Number(item) : item));
}
