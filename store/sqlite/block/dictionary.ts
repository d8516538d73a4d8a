import type { ProtobufReader } from '../../../proto/otlp/protobuf-reader';
import { ValueTag } from '../../../proto/otlp/protobuf-schema';
import { readValue, writeValue } from '../../../proto/otlp/protobuf-values';
import type { ProtobufWriter } from '../../../proto/otlp/protobuf-writer';
import type { Attribute, Value } from '../../../proto/span';

/** The distinct values of one attribute key in a block that is being packed. */
export class KeyValues {
  readonly values: Value[] = [];
  readonly #references = new Map<Value, number>();

  constructor(
    readonly key: string,
    readonly index: number,
  ) {}

  /** Returns what `Column.Value` holds for this value. */
  add(value: Value): number {
    // A Map takes -0 for 0, and would give the one back for the other.
    const shareable = !Object.is(value, -0);
    const known = shareable ? this.#references.get(value) : undefined;
    if (known !== undefined) return known;
    this.values.push(value);
    if (shareable) this.#references.set(value, this.values.length);
    return 0;
  }

  writeTo(writer: ProtobufWriter): void {
    writer.sizedText(this.key);
    writer.varint32(this.values.length);
    for (const value of this.values) writeValue(writer, value);
  }
}

/** The distinct attributes of a stored block, numbered key by key, and decoded only on demand. */
export class StoredAttributes {
  /** For each key, the number of its first attribute. */
  readonly firstOfKey: number[] = [];
  readonly #keys: string[] = [];
  readonly #positions: number[] = [];
  readonly #decoded: (Attribute | undefined)[];

  /** @param reader stands at the first key, and is this object's from now on */
  constructor(private readonly reader: ProtobufReader) {
    while (reader.more()) {
      const key = reader.string();
      this.firstOfKey.push(this.#positions.length);
      for (let left = reader.varint32(); left > 0; left--) {
        this.#keys.push(key);
        this.#positions.push(reader.position);
        reader.take(reader.varint32());
      }
    }
    this.#decoded = new Array(this.#positions.length);
  }

  get count(): number {
    return this.#positions.length;
  }

  key(number: number): string {
    return this.#keys[number];
  }

  /** The numbers of a key's attributes: the first, and the one after the last. */
  numbersOf(key: string): [first: number, end: number] {
    const index = this.firstOfKey.findIndex((first) => this.#keys[first] === key);
    return index < 0 ? [0, 0] : [this.firstOfKey[index], this.firstOfKey[index + 1] ?? this.count];
  }

  /** If the value is a string, gives `read` its bytes, which saves decoding it. */
  withText<Result>(
    number: number,
    read: (bytes: Buffer, start: number, end: number) => Result,
  ): Result | undefined {
    const { reader } = this;
    reader.position = this.#positions[number];
    if (reader.varint32() === 0 || reader.byte() !== ValueTag.String) return undefined;
    return read(reader.bytes, reader.take(reader.varint32()), reader.position);
  }

  get(number: number): Attribute {
    let attribute = this.#decoded[number];
    if (attribute === undefined) {
      this.reader.position = this.#positions[number];
      attribute = { key: this.#keys[number], value: readValue(this.reader) };
      this.#decoded[number] = attribute;
    }
    return attribute;
  }
}
