import type { Value } from './span';

export function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}

/** A value as Jaeger compares it: bytes as hex, arrays and maps as JSON. */
export function valueText(value: Value): string {
  if (typeof value !== 'object') return String(value);
  if (value === null) return '';
  return value instanceof Uint8Array ? bytesText(value, 'hex') : valueJson(value);
}

/** A value as it is shown: like `valueText`, but with bytes in base64. */
export function displayText(value: Value): string {
  return value instanceof Uint8Array ? bytesText(value, 'base64') : valueText(value);
}

function bytesText(bytes: Uint8Array, encoding: 'hex' | 'base64'): string {
  // A browser has no Buffer.
  if (typeof Buffer !== 'undefined') return asBuffer(bytes).toString(encoding);
  return encoding === 'hex'
    ? Array.from(bytes, (byte) => byte.toString(16).padStart(2, '0')).join('')
    : btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(''));
}

// A custom encoder, because JSON.stringify refuses a bigint, and a map's keys may repeat.
function valueJson(value: Value): string {
  if (typeof value === 'string') return JSON.stringify(value);
  if (typeof value === 'number' && !Number.isFinite(value)) return `"${value}"`;
  if (typeof value !== 'object' || value === null) return String(value);
  if (value instanceof Uint8Array) return `"${bytesText(value, 'base64')}"`;
  if (Array.isArray(value)) return `[${value.map(valueJson).join(',')}]`;
  const members = value.entries.map(
    (entry) => `${JSON.stringify(entry.key)}:${valueJson(entry.value)}`,
  );
  return `{${members.join(',')}}`;
}
