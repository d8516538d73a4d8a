import { noteGarbage } from '../../service/heap';

/** Three flags fit beside a hash of 50 bits in a number. */
const FLAG_VALUES = 8;

/**
 * A few flags for each of very many keys, at about 20 bytes a key, where a `Map` of strings takes
 * over 100. Only a key's hash is kept: among 100,000 keys, two are taken for one with a chance of
 * 1 in 200,000.
 */
export class HashFlags {
  /** Open addressing. A slot holds `hash * FLAG_VALUES + flags`, or 0. */
  #slots: number[] | Float64Array = [0, 0, 0, 0, 0, 0, 0, 0];
  #count = 0;

  /** @param maxKeys further keys are not remembered */
  constructor(private readonly maxKeys: number) {}

  /** 0 for an unknown key. */
  get(hash: number): number {
    return this.#slots[this.#find(hash)] % FLAG_VALUES;
  }

  /**
   * Returns the flags that the key had before.
   * @param flags from 1 to 7
   */
  add(hash: number, flags: number): number {
    const at = this.#find(hash);
    const before = this.#slots[at] % FLAG_VALUES;
    if (before === 0 && this.#count === this.maxKeys) return 0;
    this.#slots[at] = hash * FLAG_VALUES + (before | flags);
    if (before === 0 && 2 * ++this.#count > this.#slots.length) this.#grow();
    return before;
  }

  #find(hash: number): number {
    const slots = this.#slots;
    const mask = slots.length - 1;
    let at = hash & mask;
    while (slots[at] !== 0 && Math.floor(slots[at] / FLAG_VALUES) !== hash) at = (at + 1) & mask;
    return at;
  }

  #grow(): void {
    const old = this.#slots;
    const length = 2 * old.length;
    // The old table is garbage soon, and so is the new one.
    if (length >= 2 ** 17) noteGarbage(12 * length);
    // A typed array is slow to make, and most traces are small.
    this.#slots = length < 1024 ? new Array<number>(length).fill(0) : new Float64Array(length);
    for (const slot of old) {
      if (slot !== 0) this.#slots[this.#find(Math.floor(slot / FLAG_VALUES))] = slot;
    }
  }
}

/** Differs between threads, so that no sender can choose ids that collide. */
const SEED = (Math.random() * 2 ** 32) | 0;

/** A hash for `HashFlags`, of a text and of whole numbers. */
export function hashOf(text: string, ...numbers: number[]): number {
  let [low, high] = [SEED, ~SEED];
  const count = text.length + 2 * numbers.length;
  for (let at = 0; at < count; at++) {
    const half = at - text.length;
    const word = half < 0 ? text.charCodeAt(at) : numbers[half >> 1] / (half & 1 ? 2 ** 32 : 1);
    low = Math.imul(low ^ word, 0x85ebca6b);
    low ^= low >>> 15;
    high = Math.imul(high + low, 0xc2b2ae35);
    high ^= high >>> 13;
  }
  return (high >>> 14) * 2 ** 32 + ((low ^ high) >>> 0);
}
