import { noteGarbage } from '../../service/heap';

export const ABSENT = -1;

const FIRST_SLOTS = 2 ** 9;
const GROWTH = 4;
const MAX_LOAD = 5 / 8;
/** Up to this size it is kept nearly empty, since a first probe that fails costs most of the time. */
const SMALL_SLOTS = 2 ** 15;
const SMALL_LOAD = 1 / 8;

/**
 * A number for each of very many keys, at 16 bytes a slot and with no objects. A key is two 32-bit
 * words: `high` must be well mixed, since it picks the slot, and `low` must not be 0.
 */
export class HashTable {
  size = 0;
  /** Indexed by the place that `find` and `claim` give, which holds until the next `claim`. */
  values = new Float64Array(2 * FIRST_SLOTS);
  /** The same memory: a slot is its two words, and then its value. */
  #words = new Int32Array(this.values.buffer);

  #maxSize = SMALL_LOAD * FIRST_SLOTS;

  /**
   * Brings the slots of these keys into the processor's cache. It waits for many at once, where a
   * series of `claim`s would wait for each in turn. The result only keeps the reads from being dropped.
   */
  prefetch(highs: Int32Array, count: number): number {
    const words = this.#words;
    let sum = 0;
    for (let index = 0; index < count; index++)
      sum ^= words[(highs[index] << 2) & (words.length - 1)];
    return sum;
  }

  find(high: number, low: number): number {
    const at = this.#probe(high, low);
    return this.#words[at + 1] === 0 ? ABSENT : (at >> 1) + 1;
  }

  /** Like `find`, but adds a key that is absent, with the value 0. */
  claim(high: number, low: number): number {
    let at = this.#probe(high, low);
    if (this.#words[at + 1] === 0) {
      if (++this.size > this.#maxSize) {
        this.#grow();
        at = this.#probe(high, low);
      }
      this.#words[at] = high;
      this.#words[at + 1] = low;
    }
    return (at >> 1) + 1;
  }

  set(high: number, low: number, value: number): void {
    const place = this.claim(high, low);
    this.values[place] = value;
  }

  /** Stops when `visit` returns false. */
  each(visit: (value: number, low: number) => unknown): void {
    const words = this.#words;
    for (let at = 0; at < words.length; at += 4) {
      if (words[at + 1] !== 0 && visit(this.values[(at >> 1) + 1], words[at + 1]) === false) return;
    }
  }

  /** Deletes the keys whose value is at most this, in place. */
  keepAbove(least: number): void {
    const [words, values] = [this.#words, this.values];
    // From an empty slot on, so that no key moves to a slot whose run is still to be broken up.
    let start = 0;
    while (words[start + 1] !== 0) start += 4;
    for (let step = 0; step < words.length; step += 4) {
      const at = (start + step) & (words.length - 1);
      const low = words[at + 1];
      if (low === 0) continue;
      const value = values[(at >> 1) + 1];
      words[at + 1] = 0;
      values[(at >> 1) + 1] = 0;
      if (value > least) this.#put(words[at], low, value);
      else this.size--;
    }
  }

  clear(): void {
    this.#words.fill(0);
    this.size = 0;
  }

  /** The first word of the key's slot, or of the empty one where it would be. */
  #probe(high: number, low: number): number {
    const words = this.#words;
    const mask = words.length - 1;
    let at = (high << 2) & mask;
    while (words[at + 1] !== 0 && (words[at + 1] !== low || words[at] !== high))
      at = (at + 4) & mask;
    return at;
  }

  #put(high: number, low: number, value: number): void {
    const at = this.#probe(high, low);
    this.#words[at] = high;
    this.#words[at + 1] = low;
    this.values[(at >> 1) + 1] = value;
  }

  #grow(): void {
    const [words, values] = [this.#words, this.values];
    this.values = new Float64Array(GROWTH * values.length);
    this.#words = new Int32Array(this.values.buffer);
    const slots = this.values.length / 2;
    this.#maxSize = slots * (slots <= SMALL_SLOTS ? SMALL_LOAD : MAX_LOAD);
    for (let at = 0; at < words.length; at += 4) {
      if (words[at + 1] !== 0) this.#put(words[at], words[at + 1], values[(at >> 1) + 1]);
    }
    if (words.byteLength >= 2 ** 23) noteGarbage(this.values.byteLength);
  }
}
