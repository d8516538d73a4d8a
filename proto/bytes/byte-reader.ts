import { DecodeError, maxPartsIn, tooManyParts } from '../decode-error';
import { asBuffer } from '../value-text';
import { decodeText } from './text-cache';

/** A cursor over untrusted bytes. Every read is checked against the bytes that remain. */
export class ByteReader {
  readonly bytes: Buffer;
  readonly view: DataView;
  position = 0;
  /** Reading stops here. A decoder narrows it for the length of a nested message. */
  end: number;
  /** The halves of the 64-bit integer read last: returning a pair would allocate. */
  high = 0;
  low = 0;
  /** How many more nested parts the input may have. Infinite for bytes that were checked before. */
  partsLeft: number;

  constructor(bytes: Uint8Array) {
    this.bytes = asBuffer(bytes);
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
    this.end = bytes.byteLength;
    this.partsLeft = maxPartsIn(bytes.byteLength);
  }

  get remaining(): number {
    return this.end - this.position;
  }

  fail(problem: string): never {
    throw new DecodeError(`${problem} at byte ${this.position}`);
  }

  /** Moves past `length` bytes, and returns the position of the first. */
  take(length: number): number {
    const start = this.position;
    if (length < 0 || length > this.end - start) {
      this.fail(`${length} bytes are needed but ${this.remaining} remain`);
    }
    this.position = start + length;
    return start;
  }

  /** Checks a declared length or count against the bytes left: each item takes one at least. */
  checkedSize(size: number): number {
    if (size < 0 || size > this.end - this.position) {
      this.fail(`a size of ${size} is declared but ${this.remaining} bytes remain`);
    }
    return size;
  }

  countParts(count: number): number {
    this.partsLeft -= count;
    if (this.partsLeft < 0) throw tooManyParts(this.bytes.length);
    return count;
  }

  byte(): number {
    if (this.position >= this.end) this.fail('the data ends early');
    return this.bytes[this.position++];
  }

  /** A base-128 integer, truncated to its low 32 bits, unsigned. */
  varint32(): number {
    const first = this.byte();
    if (first < 0x80) return first;
    this.position--;
    this.varint64();
    return this.low >>> 0;
  }

  /** Reads a base-128 integer into `high` and `low`. */
  varint64(): void {
    let high = 0;
    let low = 0;
    for (let shift = 0; shift < 70; shift += 7) {
      const byte = this.byte();
      const bits = byte & 0x7f;
      if (shift < 32) low |= bits << shift;
      if (shift === 28) high = bits >> 4;
      else if (shift > 28) high |= bits << (shift - 32);
      if (byte < 0x80) {
        this.high = high;
        this.low = low;
        return;
      }
    }
    this.fail('an integer is longer than ten bytes');
  }

  text(length: number): string {
    const start = this.take(length);
    return decodeText(this.bytes, this.view, start, start + length);
  }

  /** A copy, so that a kept value does not keep the whole input alive. */
  copy(length: number): Uint8Array {
    const start = this.take(length);
    return new Uint8Array(this.bytes.subarray(start, start + length));
  }
}
