import { ByteWriter } from '../../../proto/bytes/byte-writer';

/* Numbers of any width, end to end, lowest bit first. */

/** With the seven bits that may stand before them in a byte, these fit a 32-bit word. */
const WORD_BITS = 24;
const WORD = 2 ** WORD_BITS;

export class BitWriter {
  readonly #writer = new ByteWriter(8192);
  #pending = 0;
  #pendingBits = 0;

  /** Writes the lowest bits of a whole number that is not negative. */
  write(value: number, bits: number): void {
    let [rest, left] = [value, bits];
    for (; left > WORD_BITS; left -= WORD_BITS) {
      this.#writeWord(rest, WORD_BITS);
      rest = Math.floor(rest / WORD);
    }
    this.#writeWord(rest, left);
  }

  /** Padded, so that a reader can always take a full word. */
  finish(): Buffer {
    const at = this.#writer.claim(4);
    this.#writer.view.setInt32(at, this.#pending, true);
    return this.#writer.written();
  }

  clear(): void {
    this.#writer.position = 0;
    this.#writer.shrink(64 * 1024);
    this.#pending = 0;
    this.#pendingBits = 0;
  }

  #writeWord(value: number, bits: number): void {
    const word = this.#pending | ((value & ((1 << bits) - 1)) << this.#pendingBits);
    const total = this.#pendingBits + bits;
    const at = this.#writer.claim(4);
    this.#writer.view.setInt32(at, word, true);
    this.#writer.position = at + (total >> 3);
    this.#pending = word >>> (total & ~7);
    this.#pendingBits = total & 7;
  }
}

/** @param position in bits */
export function readBits(view: DataView, position: number, bits: number): number {
  const word = view.getInt32(position >>> 3, true) >> (position & 7);
  if (bits <= WORD_BITS) return word & ((1 << bits) - 1);
  return (word & (WORD - 1)) + WORD * readBits(view, position + WORD_BITS, bits - WORD_BITS);
}

/** The number of bits in an integer below 2^64. */
export function bitLength(value: number): number {
  return value < 2 ** 32 ? 32 - Math.clz32(value) : 64 - Math.clz32(value / 2 ** 32);
}
