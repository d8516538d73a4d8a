/** Short UTF-8 as little-endian words. What stands past its end in the last word means nothing. */
export interface Words {
  byteLength: number;
  readonly words: Int32Array;
}

/** A key or a span's name. A key also has its latest value, since many keys have few. */
export interface EncodedName extends Words {
  latestValue: string;
  /** That value once it has come twice in a row; until then its length is negative. */
  readonly value: Words;
}

export const MAX_NAME_LENGTH = 64;
const MAX_NAMES = 2048;
const byName = new Map<string, EncodedName>();
let missesWhileFull = 0;

/**
 * A program has few keys and span names, and copying one by words is several times faster than
 * reading its characters. Undefined for a name that is not kept.
 */
export function encodedName(name: string): EncodedName | undefined {
  return byName.get(name) ?? remember(name);
}

function remember(name: string): EncodedName | undefined {
  if (name.length > MAX_NAME_LENGTH) return undefined;
  if (byName.size >= MAX_NAMES) {
    // Names that are really data have filled it. Starting again is costly, so it is done seldom.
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
  // As a property's name, V8 gives its one shared copy of the text. That compares with a literal by
  // address, and is no slice that would keep a long text alive.
  byName.set(Object.keys({ [name]: 0 })[0], encoded);
  return encoded;
}
