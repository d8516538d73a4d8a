const SLOTS = 4096;
const MAX_CACHED_BYTES = 48;
const cache: string[] = new Array(SLOTS).fill('');

/**
 * Decodes UTF-8, with U+FFFD for invalid bytes.
 *
 * Keys, names and many values repeat in every span, so short ASCII strings come from a fixed table.
 * That saves a native call and an allocation, and hands later stages a string whose hash is known.
 * No result is a slice of a larger string, so keeping one never keeps a whole request alive.
 */
export function decodeText(bytes: Buffer, start: number, end: number): string {
  const length = end - start;
  if (length === 0) return '';
  if (length > MAX_CACHED_BYTES) return bytes.toString('utf8', start, end);

  let hash = length;
  let bits = 0;
  for (let index = start; index < end; index++) {
    const byte = bytes[index];
    hash = (Math.imul(hash, 31) + byte) | 0;
    bits |= byte;
  }
  if (bits > 0x7f) return bytes.toString('utf8', start, end);

  const slot = (hash ^ (hash >>> 12)) & (SLOTS - 1);
  const cached = cache[slot];
  if (cached.length === length && spells(cached, bytes, start)) return cached;
  const text = bytes.toString('latin1', start, end);
  cache[slot] = text;
  return text;
}

function spells(text: string, bytes: Buffer, start: number): boolean {
  for (let index = 0; index < text.length; index++) {
    if (text.charCodeAt(index) !== bytes[start + index]) return false;
  }
  return true;
}
