import { hex64, ZERO_SPAN_ID } from '../../../../proto/ids';
import { asBuffer } from '../../../../proto/value-text';

const LINK_BYTES = 24;

/** The ids of a stored block. Each is converted to hex only on demand. */
export class StoredIds {
  readonly traceCount: number;
  readonly view: DataView;
  readonly #bytes: Buffer;
  /** Where each trace id begins, and at the end where the span ids do. */
  readonly #traceStarts: number[] = [0];
  readonly #spansAt: number;
  readonly #linksAt: number;
  readonly #traceIds: (string | undefined)[];

  constructor(ids: Uint8Array, idBytes: number, traceIdBytes: Uint32Array, linkCount: number) {
    this.#bytes = asBuffer(ids);
    this.view = new DataView(ids.buffer, ids.byteOffset, ids.length);
    this.traceCount = traceIdBytes.length;
    for (let trace = 0; trace < this.traceCount; trace++) {
      this.#traceStarts.push(this.#traceStarts[trace] + traceIdBytes[trace]);
    }
    this.#spansAt = this.#traceStarts[this.traceCount];
    this.#linksAt = idBytes - linkCount * LINK_BYTES;
    this.#traceIds = new Array(this.traceCount);
  }

  traceId(trace: number): string {
    const [start, end] = [this.#traceStarts[trace], this.#traceStarts[trace + 1]];
    this.#traceIds[trace] ??= (end - start === 8 ? ZERO_SPAN_ID : '') + this.#hex(start, end);
    return this.#traceIds[trace];
  }

  /** One of the four 32-bit words of a trace id, from the highest. */
  traceWord(trace: number, word: number): number {
    const at = this.#traceStarts[trace + 1] - 16 + 4 * word;
    return at < this.#traceStarts[trace] ? 0 : this.view.getInt32(at);
  }

  spanId(number: number): string {
    return hex64(this.spanWord(number, 0), this.spanWord(number, 1));
  }

  spanWord(number: number, word: 0 | 1): number {
    return this.view.getInt32(this.#spansAt + 8 * number + 4 * word);
  }

  link(link: number): { traceId: string; spanId: string } {
    const at = this.#linksAt + link * LINK_BYTES;
    return { traceId: this.#hex(at, at + 16), spanId: this.#hex(at + 16, at + LINK_BYTES) };
  }

  #hex(start: number, end: number): string {
    return this.#bytes.toString('hex', start, end);
  }
}
