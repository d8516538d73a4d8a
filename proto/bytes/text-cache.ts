const SLOTS = 2048;
const MAX_WORDS = 15;
const texts: string[] = new Array(SLOTS).fill('');
/** For each slot, the length of its text in bytes, then those bytes four at a time. */
const words = new Int32Array(SLOTS * (MAX_WORDS + 1));

/**
 * Decodes UTF-8, with U+FFFD for invalid bytes.
 *
 * Keys, names and many values repeat in every span, so short strings come from a fixed table. That
 * saves a native call and an allocation, and hands later stages a string whose hash is known.
 * No result is a slice of a larger string, so keeping one never keeps a whole request alive.
 */
export function decodeText(bytes: Buffer, view: DataView, start: number, end: number): string {
  const length = end - start;
  if (length === 0) return '';
  if (length > MAX_WORDS * 4) return bytes.toString('utf8', start, end);

  // The last word may overlap the one before it. A text of under four bytes has only this one.
  const lastAt = end - 4;
  const last =
    length >= 4
      ? view.getInt32(lastAt, true)
      : bytes[start] | (bytes[start + (length >> 1)] << 8) | (bytes[end - 1] << 16);
  const middle = length >= 4 ? view.getInt32((start + lastAt) >> 1, true) : 0;
  const slot = Math.imul(Math.imul(middle + length, 0x85ebca6b) ^ last, 0x9e3779b1) >>> 21;

  let word = slot * (MAX_WORDS + 1);
  let differs = (words[word] ^ length) | (words[word + 1] ^ last);
  words[word++] = length;
  words[word++] = last;
  for (let at = start; at < lastAt; at += 4) {
    const next = view.getInt32(at, true);
    differs |= words[word] ^ next;
    words[word++] = next;
  }
  if (differs !== 0) texts[slot] = bytes.toString('utf8', start, end);
  return texts[slot];
}
