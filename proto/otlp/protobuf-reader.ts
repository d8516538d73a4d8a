import { ByteReader } from '../bytes/byte-reader';
import { signed64 } from '../bytes/int64';
import type { DecodedBatch } from '../decoded-batch';
import { hex64 } from '../ids';
import { Wire } from './protobuf-schema';

export class ProtobufReader extends ByteReader {
  /** Whether the message being read has another field. */
  more(): boolean {
    return this.position < this.end;
  }

  /** Narrows reading to a nested message. Assign the result to `end` to come out again. */
  enter(): number {
    const length = this.checkedSize(this.varint32());
    this.countParts(1);
    const outerEnd = this.end;
    this.end = this.position + length;
    return outerEnd;
  }

  /** Reads a nested message. `read` gets each tag, and must read or skip that field. */
  fields(read: (tag: number) => void): void {
    const outerEnd = this.enter();
    while (this.more()) read(this.varint32());
    this.end = outerEnd;
  }

  /** A span's length says where the next one starts, so a corrupt span does not affect the others. */
  span(batch: DecodedBatch, addSpan: () => void): void {
    const outerEnd = this.enter();
    const spanEnd = this.end;
    batch.attempt(addSpan);
    this.position = spanEnd;
    this.end = outerEnd;
  }

  /** Calls `read` for each remaining field that has this tag, and skips the others. */
  each(wanted: number, read: () => void): void {
    while (this.more()) {
      const tag = this.varint32();
      if (tag === wanted) read();
      else this.skip(tag);
    }
  }

  int64(): bigint {
    this.varint64();
    return signed64(this.high, this.low);
  }

  string(): string {
    return this.text(this.varint32());
  }

  fixed32(): number {
    return this.view.getUint32(this.take(4), true);
  }

  fixed64(): bigint {
    return this.view.getBigUint64(this.take(8), true);
  }

  /** An id of `size` bytes as hex. A shorter one is padded on the left; none at all gives ''. */
  id(size: 8 | 16): string {
    const length = this.varint32();
    if (length > size) this.fail(`an id has ${length} bytes, not ${size}`);
    const start = this.take(length);
    if (length === 8 && size === 8) {
      return hex64(this.view.getInt32(start), this.view.getInt32(start + 4));
    }
    if (length === 0) return '';
    return this.bytes.toString('hex', start, start + length).padStart(size * 2, '0');
  }

  skip(tag: number): void {
    if (tag < 8) this.fail('a field has the number 0');
    switch (tag & 7) {
      case Wire.Varint:
        this.varint64();
        break;
      case Wire.Fixed64:
        this.take(8);
        break;
      case Wire.Sized:
        this.take(this.varint32());
        break;
      case Wire.Fixed32:
        this.take(4);
        break;
      default:
        this.fail(`${tag & 7} is not a protobuf wire type`);
    }
  }
}
