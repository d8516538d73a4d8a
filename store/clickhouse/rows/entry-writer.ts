import type { ByteWriter } from '../../../proto/bytes/byte-writer';
import { ProtobufWriter } from '../../../proto/otlp/protobuf-writer';
import type { Attribute, Value } from '../../../proto/span';
import { valueText } from '../../../proto/value-text';
import { indexTermsOfValue } from '../../../query-language/value-match';
import { Role, ValueType } from './entry-types';
import { writeExactValue } from './remainder';

/** Gathers one set of entries, and writes it as its three arrays and its remainder. */
export class EntryWriter {
  readonly remainder = new ProtobufWriter();
  readonly #keys: string[] = [];
  readonly #texts: string[] = [];
  readonly #types: number[] = [];
  #count = 0;

  addAll(attributes: readonly Attribute[], role: Role): void {
    for (const { key, value } of attributes) this.add(key, value, role);
  }

  add(key: string, value: Value, role: Role): void {
    if (typeof value === 'string') {
      this.#push(key, value, role | ValueType.String);
      return;
    }
    const type = typeOf(value);
    if (role !== Role.SearchOnly && !textRestores(value, type)) {
      writeExactValue(this.remainder, this.#count, value);
    }
    const text = valueText(value);
    this.#push(key, text, role | type);
    if (type === ValueType.Array) {
      for (const element of value as Value[]) this.add(key, element, Role.SearchOnly);
    } else if (type === ValueType.Double && !Number.isInteger(value)) {
      const [rounded] = indexTermsOfValue(value);
      if (rounded !== text) this.#push(key, rounded, Role.SearchOnly | ValueType.Rounded);
    }
  }

  /** Writes the entries to the row, and clears them. */
  moveTo(row: ByteWriter): void {
    const count = this.#count;
    row.varint32(count);
    for (let index = 0; index < count; index++) writeName(row, this.#keys[index]);
    row.varint32(count);
    for (let index = 0; index < count; index++) row.sizedText(this.#texts[index]);
    row.varint32(count);
    const start = row.claim(count);
    for (let index = 0; index < count; index++) row.bytes[start + index] = this.#types[index];
    row.varint32(this.remainder.position);
    if (this.remainder.position > 0) row.raw(this.remainder.written());
    this.#count = 0;
    this.remainder.position = 0;
  }

  #push(key: string, text: string, type: number): void {
    const index = this.#count++;
    this.#keys[index] = key;
    this.#texts[index] = text;
    this.#types[index] = type;
  }
}

/** A string of RowBinary that is likely to come again. */
export function writeName(row: ByteWriter, name: string): void {
  const start = row.beginSized();
  row.position = row.nameAt(start, name);
  row.endSized(start);
}

function typeOf(value: Exclude<Value, string>): ValueType {
  if (typeof value === 'bigint') return ValueType.Integer;
  if (typeof value === 'number') return ValueType.Double;
  if (typeof value === 'boolean') return ValueType.Boolean;
  if (value === null) return ValueType.Null;
  if (value instanceof Uint8Array) return ValueType.Bytes;
  return Array.isArray(value) ? ValueType.Array : ValueType.Map;
}

function textRestores(value: Value, type: ValueType): boolean {
  if (Array.isArray(value)) return value.every((element) => typeof element === 'string');
  return type !== ValueType.Map && !Object.is(value, -0);
}
