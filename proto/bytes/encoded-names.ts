/** UTF-8 as little-endian words, the last one padded with zeros. */
export interface EncodedName {
  readonly byteLength: number;
  readonly words: Int32Array;
}

const MAX_NAMES = 2048;
const MAX_NAME_LENGTH = 64;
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
  const encoded = { byteLength, words };
  // Under a copy: a name that was sliced from a long text would keep all of that alive.
  byName.set(bytes.toString('utf8', 0, byteLength), encoded);
  return encoded;
}
