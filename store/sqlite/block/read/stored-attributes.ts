import { decodeText } from '../../../../proto/bytes/text-cache';
import type { ProtobufReader } from '../../../../proto/otlp/protobuf-reader';
import { readValue } from '../../../../proto/otlp/protobuf-values';
import type { Attribute, Value } from '../../../../proto/span';
import { readBits } from '../bits';
import { Column, MAX_DIGITS, MAX_HEAD_LENGTH } from '../layout';

type TextReader<Result> = (bytes: Buffer, start: number, end: number) => Result;

const HEX_DIGITS = Buffer.from('0123456789abcdef');
/** Where a head and its digits are put together. */
const joined = Buffer.alloc(3 * MAX_HEAD_LENGTH + MAX_DIGITS);

/** The distinct attributes of a stored block, numbered key by key, and decoded only on demand. */
export class StoredAttributes {
  readonly count: number;
  readonly keys: string[] = [];
  /** For each key the number of its first attribute, and at the end their count. */
  readonly firstOfKey: number[] = [0];
  readonly #digits: Uint32Array;
  readonly #headsAt: number;
  /** For each attribute: its key, where its head begins and ends, and where its digits begin. */
  readonly #offsets: Uint32Array;
  #decoded: (Attribute | undefined)[] | undefined;

  /** @param reader positioned at the first key; this object takes ownership of it */
  constructor(
    columns: readonly Uint32Array[],
    private readonly reader: ProtobufReader,
    private readonly bits: DataView,
    firstBit: number,
  ) {
    for (const values of columns[Column.KeyValues]) {
      this.firstOfKey.push(this.firstOfKey[this.keys.length] + values);
      this.keys.push(reader.string());
    }
    this.#headsAt = reader.position;
    this.#digits = columns[Column.ValueDigits];
    this.count = this.#digits.length;
    this.#offsets = this.#computeOffsets(columns, firstBit);
  }

  key(number: number): string {
    return this.keys[this.#offsets[4 * number]];
  }

  /** The numbers of a key's attributes: the first, and the one after the last. */
  numbersOf(key: string): [first: number, end: number] {
    const index = this.keys.indexOf(key);
    return index < 0 ? [0, 0] : [this.firstOfKey[index], this.firstOfKey[index + 1]];
  }

  /** Each text is in these as UTF-8, but perhaps without the hex digits that it ends in. */
  get heads(): Buffer {
    return this.reader.bytes.subarray(this.#headsAt);
  }

  isText(number: number): boolean {
    return this.#digits[number] > 0;
  }

  /** Passes a text's bytes to `read` without decoding them. They are valid only during the call. */
  withText<Result>(number: number, read: TextReader<Result>): Result {
    const { bytes } = this.reader;
    const offsets = this.#offsets;
    const [start, end] = [offsets[4 * number + 1], offsets[4 * number + 2]];
    let left = this.#digits[number] - 1;
    if (left === 0) return read(bytes, start, end);
    let length = 0;
    for (let at = start; at < end; at++) joined[length++] = bytes[at];
    // Six digits are the most that one read gives.
    for (let bit = offsets[4 * number + 3]; left > 0; bit += 24) {
      let digits = readBits(this.bits, bit, 24);
      for (const rest = Math.max(0, left - 6); left > rest; left--, digits >>= 4) {
        joined[length++] = HEX_DIGITS[digits & 15];
      }
    }
    return read(joined, 0, length);
  }

  get(number: number): Attribute {
    this.#decoded ??= new Array(this.count);
    this.#decoded[number] ??= { key: this.key(number), value: this.#value(number) };
    return this.#decoded[number];
  }

  #value(number: number): Value {
    if (this.#digits[number] > 1) return this.withText(number, textOf);
    const { reader } = this;
    const [start, end] = [this.#offsets[4 * number + 1], this.#offsets[4 * number + 2]];
    if (this.isText(number)) return decodeText(reader.bytes, reader.view, start, end);
    reader.position = start;
    return readValue(reader);
  }

  #computeOffsets(columns: readonly Uint32Array[], firstBit: number): Uint32Array {
    const [heads, headBytes] = [columns[Column.ValueHead], columns[Column.HeadBytes]];
    const headStarts = [this.#headsAt];
    for (let head = 0; head < headBytes.length; head++) {
      headStarts.push(headStarts[head] + headBytes[head]);
    }
    const offsets = new Uint32Array(4 * this.count);
    let [key, nextHead, bit] = [0, 0, firstBit];
    for (let number = 0; number < this.count; number++) {
      if (number === this.firstOfKey[key + 1]) key++;
      const head = heads[number] === 0 ? nextHead++ : heads[number] - 1;
      offsets[4 * number] = key;
      offsets[4 * number + 1] = headStarts[head];
      offsets[4 * number + 2] = headStarts[head + 1];
      offsets[4 * number + 3] = bit;
      if (this.#digits[number] > 1) bit += 4 * (this.#digits[number] - 1);
    }
    return offsets;
  }
}

function textOf(bytes: Buffer, start: number, end: number): string {
  return bytes.toString('utf8', start, end);
}

/** A block's lists of attributes, in the order of `Column.Shape`, as numbers in `attributes`. */
export class AttributeLists {
  /** All lists, concatenated. */
  readonly #numbers: Uint32Array;
  /** Where each list begins, and at the end where the last one ends. */
  readonly #starts: Uint32Array;

  constructor(
    columns: readonly Uint32Array[],
    private readonly attributes: StoredAttributes,
  ) {
    const [shapes, shapeKeys] = [columns[Column.Shape], columns[Column.ShapeKey]];
    const values = columns[Column.Value];
    const shapeStarts = runningSums(columns[Column.ShapeLength]);
    const nextUse = runningSums(columns[Column.KeyUses]);
    const { firstOfKey } = attributes;
    const nextOfKey = firstOfKey.slice();
    const numbers = new Uint32Array(values.length);
    const starts = new Uint32Array(shapes.length + 1);
    let count = 0;
    for (let list = 0; list < shapes.length; list++) {
      const end = shapeStarts[shapes[list] + 1];
      for (let at = shapeStarts[shapes[list]]; at < end; at++) {
        const key = shapeKeys[at];
        const value = values[nextUse[key]++];
        numbers[count++] = value === 0 ? nextOfKey[key]++ : firstOfKey[key] + value - 1;
      }
      starts[list + 1] = count;
    }
    this.#numbers = numbers;
    this.#starts = starts;
  }

  numbers(list: number): Uint32Array {
    return this.#numbers.subarray(this.#starts[list], this.#starts[list + 1]);
  }

  /** Those of a list's numbers whose flag is set. */
  flagged(list: number, flags: Uint8Array): number[] {
    const found: number[] = [];
    for (let index = this.#starts[list]; index < this.#starts[list + 1]; index++) {
      if (flags[this.#numbers[index]]) found.push(this.#numbers[index]);
    }
    return found;
  }

  get(list: number): Attribute[] {
    const start = this.#starts[list];
    // Allocated at its final size, because an array that grows by `push` reserves 17 slots.
    const attributes = new Array<Attribute>(this.#starts[list + 1] - start);
    for (let index = 0; index < attributes.length; index++) {
      attributes[index] = this.attributes.get(this.#numbers[start + index]);
    }
    return attributes;
  }

  /** Looks at `count` lists in a row. */
  have(first: number, count: number, accepts: (number: number) => boolean): boolean {
    const end = this.#starts[first + count];
    for (let index = this.#starts[first]; index < end; index++) {
      if (accepts(this.#numbers[index])) return true;
    }
    return false;
  }
}

/** Beginning with 0. */
function runningSums(numbers: Uint32Array): number[] {
  const sums = [0];
  for (let index = 0; index < numbers.length; index++) sums.push(sums[index] + numbers[index]);
  return sums;
}
