import type { ByteWriter } from '../../../../proto/bytes/byte-writer';
import { type BitWriter, bitLength } from '../bits';

const INITIAL_CAPACITY = 8192;
/** A longer column keeps its repeats, so that a block's size bounds what it takes once opened. */
const MAX_SHORTENED = 1024;

/**
 * One column of the block that is being packed. It is written as its count, its length in bytes, and
 * its numbers in base 128. Repeats of the last number are left out, and a reader begins from 0: so
 * `0 7 2 2 2` is written as `0 7 2`, and a column of zeros as nothing.
 */
export class ColumnWriter {
  count = 0;
  #numbers = new Float64Array(INITIAL_CAPACITY);

  put(number: number): void {
    if (this.count === this.#numbers.length) this.#grow();
    this.#numbers[this.count++] = number;
  }

  /** Replaces each number by its sign and bit length, and moves the bits below its highest to `bits`. */
  moveLowBitsTo(bits: BitWriter): void {
    const numbers = this.#numbers;
    for (let index = 0; index < this.count; index++) {
      const magnitude = Math.abs(numbers[index]);
      const length = bitLength(magnitude);
      if (length > 1) bits.write(magnitude, length - 1);
      numbers[index] = length * 2 + (numbers[index] < 0 ? 1 : 0);
    }
  }

  writeTo(writer: ByteWriter): void {
    const numbers = this.#numbers;
    let kept = this.count;
    if (kept <= MAX_SHORTENED) {
      while (kept > 0 && numbers[kept - 1] === (kept > 1 ? numbers[kept - 2] : 0)) kept--;
    }
    writer.varint32(this.count);
    const start = writer.beginSized();
    writer.reserve(start, 5 * kept);
    const { bytes } = writer;
    let at = start;
    for (let index = 0; index < kept; index++) {
      let rest = numbers[index] >>> 0;
      for (; rest > 0x7f; rest >>>= 7) bytes[at++] = rest | 0x80;
      bytes[at++] = rest;
    }
    writer.position = at;
    writer.endSized(start);
  }

  clear(): void {
    this.count = 0;
    if (this.#numbers.length > INITIAL_CAPACITY) this.#numbers = new Float64Array(INITIAL_CAPACITY);
  }

  #grow(): void {
    const numbers = new Float64Array(this.count * 2);
    numbers.set(this.#numbers);
    this.#numbers = numbers;
  }
}
