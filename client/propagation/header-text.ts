import type { TextCarrier } from './codec';

/** A header's value. A message queue's client gives bytes, and a repeated header is an array. */
export function headerText(value: unknown): string | undefined {
  if (typeof value === 'string') return value;
  if (Array.isArray(value)) return headerText(value[0]);
  if (value instanceof Uint8Array) return Buffer.from(value).toString();
  return typeof value === 'number' || typeof value === 'boolean' ? String(value) : undefined;
}

/** Whether HTTP allows this as the name of a header. */
export function isToken(name: string): boolean {
  return /^[\w!#$%&'*+.^`|~-]+$/.test(name);
}

/** The value under a name in any case. Node has already lowered the case of a request's headers. */
export function findHeader(carrier: TextCarrier, lowerCaseName: string): unknown {
  const value = carrier[lowerCaseName];
  if (value !== undefined) return value;
  for (const name in carrier) {
    if (name.length === lowerCaseName.length && name.toLowerCase() === lowerCaseName)
      return carrier[name];
  }
  return undefined;
}

/** A header that is a list, with the values of its repeats joined. */
export function listText(value: unknown): string | undefined {
  return Array.isArray(value) ? value.map(headerText).join(',') : headerText(value);
}

/** Half a surrogate pair would make `encodeURIComponent` throw. */
export function percentEncode(value: string): string {
  return encodeURIComponent(value.toWellFormed());
}

/** A value with a bad escape is left as it came. */
export function percentDecode(value: string): string {
  if (!value.includes('%')) return value;
  try {
    return decodeURIComponent(value);
  } catch {
    return value;
  }
}
