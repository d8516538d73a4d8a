import type { ByteWriter } from '../../../../proto/bytes/byte-writer';
import { hexDigitValue } from '../../../../proto/ids';
import { writeValue } from '../../../../proto/otlp/protobuf-values';
import type { ProtobufWriter } from '../../../../proto/otlp/protobuf-writer';
import type { Attribute, Value } from '../../../../proto/span';
import type { BitWriter } from '../bits';
import { Column, MAX_DIGITS, MAX_HEAD_LENGTH, MIN_DIGITS } from '../layout';
import type { ColumnWriter } from './column-writer';

/** The values of one key. */
class KeyValues {
  /** What `Column.Value` holds. */
  readonly uses: number[] = [];
  readonly distinct: Value[] = [];
  readonly #references = new Map<Value, number>();

  constructor(
    readonly key: string,
    readonly index: number,
  ) {}

  add(value: Value): void {
    // A Map treats -0 and 0 as one key, and would return the one for the other.
    const isShareable = value !== 0 || 1 / value > 0;
    const known = isShareable ? this.#references.get(value) : undefined;
    this.uses.push(known ?? 0);
    if (known !== undefined) return;
    this.distinct.push(value);
    if (isShareable) this.#references.set(value, this.distinct.length);
  }
}

/** A node in the prefix tree of the lists' keys. Most nodes have one child. */
interface Shape {
  /** The values of its last key. */
  readonly values: KeyValues;
  /** -1 until a list has ended here. */
  index: number;
  next: Shape | undefined;
  others: Map<string, Shape> | undefined;
}

function newShape(values: KeyValues): Shape {
  return { values, index: -1, next: undefined, others: undefined };
}

/** Packs the lists of attributes of one block. */
export class AttributePacker {
  readonly #keys = new Map<string, KeyValues>();
  readonly #empty = newShape(new KeyValues('', -1));
  readonly #sharedHeads = new Map<string, number>();

  constructor(private readonly columns: readonly ColumnWriter[]) {}

  add(attributes: readonly Attribute[]): void {
    const { columns } = this;
    let shape = this.#empty;
    for (let index = 0; index < attributes.length; index++) {
      const { key, value } = attributes[index];
      const { next } = shape;
      shape = next !== undefined && next.values.key === key ? next : this.#branch(shape, key);
      shape.values.add(value);
    }
    if (shape.index < 0) {
      shape.index = columns[Column.ShapeLength].count;
      columns[Column.ShapeLength].put(attributes.length);
      for (const { key } of attributes) columns[Column.ShapeKey].put(this.#valuesOf(key).index);
    }
    columns[Column.Shape].put(shape.index);
  }

  /** Fills the columns of the values, and writes their heads and their digits. */
  finish(heads: ProtobufWriter, digits: BitWriter): void {
    const { columns } = this;
    for (const { uses, distinct } of this.#keys.values()) {
      columns[Column.KeyUses].put(uses.length);
      columns[Column.KeyValues].put(distinct.length);
      for (let index = 0; index < uses.length; index++) columns[Column.Value].put(uses[index]);
      for (const value of distinct) this.#value(value, heads, digits);
    }
  }

  writeKeys(writer: ByteWriter): void {
    for (const key of this.#keys.keys()) writer.sizedText(key);
  }

  #branch(from: Shape, key: string): Shape {
    const known = from.others?.get(key);
    if (known) return known;
    const shape = newShape(this.#valuesOf(key));
    if (!from.next) from.next = shape;
    else from.others = (from.others ?? new Map()).set(key, shape);
    return shape;
  }

  #valuesOf(key: string): KeyValues {
    let values = this.#keys.get(key);
    if (!values) {
      values = new KeyValues(key, this.#keys.size);
      this.#keys.set(key, values);
    }
    return values;
  }

  #value(value: Value, heads: ProtobufWriter, digits: BitWriter): void {
    const { columns } = this;
    const start = heads.position;
    if (typeof value === 'string') {
      const count = digitsAtEnd(value);
      columns[Column.ValueDigits].put(1 + count);
      const head = value.slice(0, value.length - count);
      if (count > 0) {
        writeDigits(digits, value, head.length);
        const known = this.#sharedHeads.get(head);
        if (known !== undefined) {
          columns[Column.ValueHead].put(known);
          return;
        }
        this.#sharedHeads.set(head, 1 + columns[Column.HeadBytes].count);
      }
      heads.text(head);
    } else {
      columns[Column.ValueDigits].put(0);
      writeValue(heads, value);
    }
    columns[Column.ValueHead].put(0);
    columns[Column.HeadBytes].put(heads.position - start);
  }
}

/** 0 unless they are to be kept apart from the head. */
function digitsAtEnd(text: string): number {
  let start = text.length;
  if (start > MAX_HEAD_LENGTH + MAX_DIGITS) return 0;
  while (start > 0 && hexDigitValue(text.charCodeAt(start - 1)) >= 0) start--;
  const count = text.length - start;
  return start <= MAX_HEAD_LENGTH && count >= MIN_DIGITS && count <= MAX_DIGITS ? count : 0;
}

function writeDigits(bits: BitWriter, text: string, from: number): void {
  for (let at = from; at < text.length; ) {
    let [word, width] = [0, 0];
    for (; at < text.length && width < 24; width += 4) {
      word |= hexDigitValue(text.charCodeAt(at++)) << width;
    }
    bits.write(word, width);
  }
}
