import { isBoxedPrimitive } from 'node:util/types';
import type { FlatTags, TagValue } from '../../proto/flat-span';
import { isError, stackOf, withCauses } from './error-text';

const MAX_JSON_LENGTH = 64 * 1024;
const MAX_JSON_DEPTH = 32;

/**
 * Converts any value to one that can be sent. It never throws, and its work is bounded.
 * Objects become JSON at once, since they may change before the span ends. `null` and `undefined`
 * become those words, as in jaeger-client.
 */
export function toTagValue(value: unknown): TagValue {
  if (typeof value === 'string' || typeof value === 'number' || typeof value === 'boolean') {
    return value;
  }
  if (typeof value === 'bigint') return BigInt.asIntN(64, value) === value ? value : String(value);
  try {
    if (typeof value !== 'object' || value === null) return String(value);
    if (value instanceof Uint8Array) return value;
    if (isError(value)) return withCauses(value, stackOf, toText);
    return new BoundedJson().of(value);
  } catch {
    return '[unreadable]';
  }
}

/** A name or a key as text, whatever was given. */
export function toText(value: unknown): string {
  return typeof value === 'string' ? value : String(toTagValue(value));
}

/** Writes what JSON.stringify would, but stops at a length and a depth, and cuts cycles. */
class BoundedJson {
  #text = '';
  readonly #ancestors: object[] = [];

  of(value: object): string {
    this.#write(resolved(value) ?? null);
    return this.#isFull ? `${this.#text.slice(0, MAX_JSON_LENGTH)}…` : this.#text;
  }

  get #isFull(): boolean {
    return this.#text.length > MAX_JSON_LENGTH;
  }

  #write(value: unknown): void {
    if (typeof value === 'bigint') this.#text += String(value);
    else if (typeof value === 'string')
      this.#text += JSON.stringify(value.slice(0, MAX_JSON_LENGTH));
    else if (typeof value !== 'object' || value === null) this.#text += JSON.stringify(value);
    else if (this.#ancestors.includes(value)) this.#text += '"[circular]"';
    else if (this.#ancestors.length >= MAX_JSON_DEPTH) this.#text += '"[too deep]"';
    else {
      this.#ancestors.push(value);
      if (Array.isArray(value)) this.#array(value);
      else this.#object(value as Record<string, unknown>);
      this.#ancestors.pop();
    }
  }

  #array(items: unknown[]): void {
    this.#text += '[';
    for (let index = 0; index < items.length && !this.#isFull; index++) {
      if (index > 0) this.#text += ',';
      this.#write(resolved(items[index]) ?? null);
    }
    this.#text += ']';
  }

  #object(members: Record<string, unknown>): void {
    let separator = '';
    this.#text += '{';
    for (const key of Object.keys(members)) {
      if (this.#isFull) break;
      const member = resolved(members[key]);
      if (member === undefined) continue;
      this.#text += `${separator}${JSON.stringify(key)}:`;
      this.#write(member);
      separator = ',';
    }
    this.#text += '}';
  }
}

/** The value that JSON would show in this one's place, or undefined if it would show none. */
function resolved(value: unknown): unknown {
  if (typeof value === 'function' || typeof value === 'symbol') return undefined;
  if (typeof value !== 'object' || value === null) return value;
  // Large binary data would be written out byte by byte before any bound could stop it.
  if (ArrayBuffer.isView(value) && value.byteLength > 1024) return `[${value.byteLength} bytes]`;
  if ('toJSON' in value && typeof value.toJSON === 'function') return value.toJSON();
  if (isError(value)) return withCauses(value, String, nestedCause);
  return isBoxedPrimitive(value) ? value.valueOf() : value;
}

/** An object is not written out, since it may hold the error again. */
function nestedCause(cause: unknown): string {
  return typeof cause === 'object' ? '[object]' : String(cause);
}

export interface Tag {
  readonly key: string;
  readonly value: unknown;
}

export function tagsOf(flat: FlatTags): Tag[] {
  return Array.from({ length: flat.length / 2 }, (_, index) => ({
    key: flat[index * 2] as string,
    value: flat[index * 2 + 1],
  }));
}
