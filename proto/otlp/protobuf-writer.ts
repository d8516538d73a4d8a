import { ByteWriter } from '../bytes/byte-writer';

/** The `…Field` methods leave out a default value, as protobuf asks. */
export class ProtobufWriter extends ByteWriter {
  /** Starts a nested message. Pass the result to `endSized`. */
  begin(tag: number): number {
    this.varint32(tag);
    return this.beginSized();
  }

  stringField(tag: number, value: string): void {
    if (value === '') return;
    this.varint32(tag);
    this.sizedText(value);
  }

  /** Like `stringField`, for a string that is likely to repeat. */
  nameField(tag: number, name: string): void {
    if (name === '') return;
    const start = this.begin(tag);
    this.position = this.nameAt(start, name);
    this.endSized(start);
  }

  idField(tag: number, hex: string): void {
    if (hex === '') return;
    this.varint32(tag);
    this.byte(hex.length / 2);
    this.id(hex);
  }

  varintField(tag: number, value: number): void {
    if (value === 0) return;
    this.varint32(tag);
    this.varint32(value);
  }

  fixed32Field(tag: number, value: number): void {
    if (value === 0) return;
    this.varint32(tag);
    const start = this.claim(4);
    this.view.setUint32(start, value, true);
  }

  fixed64Field(tag: number, value: bigint): void {
    if (value === 0n) return;
    this.varint32(tag);
    const start = this.claim(8);
    this.view.setBigUint64(start, value, true);
  }
}
