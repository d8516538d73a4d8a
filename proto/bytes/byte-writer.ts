import { hexToInt32 } from '../ids';
import { type EncodedName, encodedName, MAX_NAME_LENGTH, type Words } from './encoded-names';

/** Up to this length a loop in JavaScript beats the call into Node's native encoder. */
const SHORT_TEXT = 64;
const SPARE_BYTES = 64;

/** A buffer that grows as it is written. Set `position` back to undo a write. */
export class ByteWriter {
  bytes: Buffer;
  view: DataView;
  position = 0;
  private capacity: number;

  constructor(capacity = 256) {
    this.capacity = capacity;
    this.bytes = Buffer.allocUnsafe(capacity);
    this.view = new DataView(this.bytes.buffer, this.bytes.byteOffset, capacity);
  }

  /** Moves past `length` bytes for the caller to fill, and returns the position of the first. */
  claim(length: number): number {
    const start = this.position;
    if (start + length > this.capacity) this.reserve(start, length);
    this.position = start + length;
    return start;
  }

  byte(value: number): void {
    const start = this.claim(1);
    this.bytes[start] = value;
  }

  int32BigEndian(value: number): void {
    const start = this.claim(4);
    this.view.setInt32(start, value);
  }

  doubleLittleEndian(value: number): void {
    const start = this.claim(8);
    this.view.setFloat64(start, value, true);
  }

  varint32(value: number): void {
    let rest = value >>> 0;
    while (rest > 0x7f) {
      this.byte(rest | 0x80);
      rest >>>= 7;
    }
    this.byte(rest);
  }

  varint64(high: number, low: number): void {
    let restHigh = high;
    let restLow = low;
    while (restHigh !== 0) {
      this.byte(restLow | 0x80);
      restLow = (restLow >>> 7) | (restHigh << 25);
      restHigh >>>= 7;
    }
    this.varint32(restLow);
  }

  raw(bytes: Uint8Array): void {
    const start = this.claim(bytes.length);
    this.bytes.set(bytes, start);
  }

  /** Writes a hex id as bytes. */
  id(hex: string): void {
    for (let offset = 0; offset < hex.length; offset += 8) {
      this.int32BigEndian(hexToInt32(hex, offset));
    }
  }

  /** UTF-8, with no length before it. */
  text(value: string): void {
    this.position = this.textAt(this.position, value);
  }

  /*
   * The tracer's encoders keep the position in a variable and write through `view`, which is much
   * faster than a call for each field. The four methods below are for them. Each leaves at least
   * `SPARE_BYTES` free past its end, and may replace `bytes` and `view` to do so.
   */

  reserve(position: number, length: number): void {
    const needed = position + length + SPARE_BYTES;
    if (needed <= this.capacity) return;
    this.position = Math.min(position, this.capacity);
    this.resize(Math.max(this.capacity * 2, needed));
  }

  /** Writes UTF-8, and returns where it ends. */
  textAt(position: number, value: string): number {
    const { length } = value;
    if (length <= SHORT_TEXT) {
      this.reserve(position, length);
      const { bytes } = this;
      let bits = 0;
      for (let index = 0; index < length; index++) {
        const code = value.charCodeAt(index);
        bytes[position + index] = code;
        bits |= code;
      }
      if (bits < 0x80) return position + length;
    }
    this.reserve(position, length < 4096 ? length * 3 : Buffer.byteLength(value));
    return position + this.bytes.write(value, position);
  }

  /** Like `textAt`, for a string that is likely to repeat. */
  nameAt(position: number, name: string, encoded = encodedName(name)): number {
    return encoded === undefined ? this.textAt(position, name) : this.wordsAt(position, encoded);
  }

  /** Like `textAt`, for a tag's value. A value that repeats for its key is cached. */
  valueAt(position: number, value: string, key: EncodedName | undefined): number {
    if (key === undefined || value.length > MAX_NAME_LENGTH) return this.textAt(position, value);
    const cached = key.value;
    if (value !== key.latestValue) {
      key.latestValue = value;
      cached.byteLength = -1;
      return this.textAt(position, value);
    }
    if (cached.byteLength >= 0) return this.wordsAt(position, cached);
    const end = this.textAt(position, value);
    if (end - position > MAX_NAME_LENGTH) return end;
    cached.byteLength = end - position;
    for (let at = 0; at < cached.byteLength; at += 4)
      cached.words[at >> 2] = this.view.getInt32(position + at, true);
    return end;
  }

  /** UTF-8, prefixed with its length as a varint. */
  sizedText(value: string): void {
    const start = this.beginSized();
    this.text(value);
    this.endSized(start);
  }

  /** Starts a run of bytes that `endSized` will prefix with its length as a varint. */
  beginSized(): number {
    return this.claim(1) + 1;
  }

  endSized(start: number): void {
    const length = this.position - start;
    if (length < 0x80) {
      this.bytes[start - 1] = length;
      return;
    }
    // One byte was reserved for the length, and it needs more: move the run up.
    const extra = Math.floor((31 - Math.clz32(length)) / 7);
    this.claim(extra);
    const end = this.position;
    this.bytes.copyWithin(start + extra, start, start + length);
    this.position = start - 1;
    this.varint32(length);
    this.position = end;
  }

  /** What has been written, not copied: valid until the writer is rewound. */
  written(): Buffer {
    return this.bytes.subarray(0, this.position);
  }

  /** Frees the memory that one unusually large write has taken. */
  shrink(capacity: number): void {
    if (this.capacity > capacity) this.resize(Math.max(capacity, this.position));
  }

  private wordsAt(position: number, { words, byteLength }: Words): number {
    this.reserve(position, byteLength);
    const { view } = this;
    for (let at = 0; at < byteLength; at += 4) view.setInt32(position + at, words[at >> 2], true);
    return position + byteLength;
  }

  private resize(capacity: number): void {
    const bytes = Buffer.allocUnsafe(capacity);
    this.bytes.copy(bytes, 0, 0, this.position);
    this.capacity = capacity;
    this.bytes = bytes;
    this.view = new DataView(bytes.buffer, bytes.byteOffset, capacity);
  }
}
