import { createHash } from 'node:crypto';

/** The same choices for the same seed. */
export class Dice {
  #throws = 0;

  constructor(private readonly seed: number) {}

  /** Up to 32 bytes. */
  bytes(length: number): Buffer {
    return createHash('sha256')
      .update(`${this.seed}:${this.#throws++}`)
      .digest()
      .subarray(0, length);
  }

  /** From `least` to `most`, both included. */
  integer(least: number, most: number): number {
    return least + (this.bytes(6).readUIntBE(0, 6) % (most - least + 1));
  }

  oneIn(count: number): boolean {
    return this.integer(1, count) === 1;
  }

  pick<T>(choices: readonly T[]): T {
    return choices[this.integer(0, choices.length - 1)];
  }
}
