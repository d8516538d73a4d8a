import type { Value } from './span';

export function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}

/** A value as Jaeger compares it: bytes as hex, arrays and maps as JSON. */
export function valueText(value: Value): string {
  if (typeof value !== 'object') return String(value);
  if (value === null) return '';
  return value instanceof Uint8Array ? asBuffer(value).toString('hex') : valueJson(value);
}

// Written by hand because JSON.stringify refuses a bigint, and a map's keys may repeat.
function valueJson(value: Value): string {
  if (typeof value === 'string') return JSON.stringify(value);
  if (typeof value === 'number' && !Number.isFinite(value)) return `"${value}"`;
  if (typeof value !== 'object' || value === null) return String(value);
  if (value instanceof Uint8Array) return `"${asBuffer(value).toString('base64')}"`;
  if (Array.isArray(value)) return `[${value.map(valueJson).join(',')}]`;
  const members = value.entries.map(
    (entry) => `${JSON.stringify(entry.key)}:${valueJson(entry.value)}`,
  );
  return `{${members.join(',')}}`;
}
