/** Short UTF-8 as little-endian words. Bytes past its end in the last word are padding. */
export interface Words {
  byteLength: number;
  readonly words: Int32Array;
}

/** A tag key or a span name. A key also caches its latest value, since values often repeat. */
export interface EncodedName extends Words {
  latestValue: string;
  /** `latestValue`, encoded once it has occurred twice in a row. Until then its length is -1. */
  readonly value: Words;
}

export const MAX_NAME_LENGTH = 64;
const MAX_NAMES = 2048;
const byName = new Map<string, EncodedName>();
let missesWhileFull = 0;

/**
 * A program has few keys and span names, and copying one by words is several times faster than
 * reading its characters. Undefined for a name that is not cached.
 */
export function encodedName(name: string): EncodedName | undefined {
  return byName.get(name) ?? remember(name);
}

function remember(name: string): EncodedName | undefined {
  if (name.length > MAX_NAME_LENGTH) return undefined;
  if (byName.size >= MAX_NAMES) {
    // High-cardinality names have filled the cache. Refilling it is costly, so it is seldom
    // cleared.
    if (++missesWhileFull < 100 * MAX_NAMES) return undefined;
    missesWhileFull = 0;
    byName.clear();
  }
  const bytes = Buffer.from(`${name}\0\0\0`);
  const byteLength = bytes.length - 3;
  const words = Int32Array.from({ length: Math.ceil(byteLength / 4) }, (_, at) =>
    bytes.readInt32LE(at * 4),
  );
  const value = { byteLength: -1, words: new Int32Array(MAX_NAME_LENGTH / 4) };
  const encoded = { byteLength, words, latestValue: '', value };
  // Using the name as a property key makes V8 intern it. An interned string compares with a literal
  // by address, and is never a slice that would keep a long string alive.
  byName.set(Object.keys({ [name]: 0 })[0], encoded);
  return encoded;
}
