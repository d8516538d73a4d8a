/** The most that is read at once: one span, or all the other fields beside a list of spans. */
export const MAX_PIECE_BYTES = 128 * 1024 * 1024;
export const PIECE_TOO_LARGE = 'a span, or what stands beside a list of spans, is over 128 MiB';

/** A window that slides over a stream of any length. */
export class ByteStream {
  /** What has been read from the source and not yet taken. */
  buffered: Buffer = Buffer.alloc(0);
  /** How many bytes have been taken. */
  position = 0;
  readonly #source: AsyncIterator<Buffer>;
  #failure: { error: unknown } | undefined;

  constructor(source: AsyncIterable<Buffer>) {
    this.#source = source[Symbol.asyncIterator]();
  }

  /** Reads until `length` bytes are buffered. Resolves to false if the source ends first. */
  async fill(length: number): Promise<boolean> {
    if (this.buffered.length >= length) return true;
    await this.readAhead(length);
    if (this.buffered.length >= length) return true;
    if (this.#failure) throw this.#failure.error;
    return false;
  }

  /** Like `fill`, for bytes that may not be needed: a read error is deferred until they are. */
  async readAhead(length: number): Promise<void> {
    const chunks = [this.buffered];
    let size = this.buffered.length;
    try {
      while (size < length && !this.#failure) {
        const { done, value } = await this.#source.next();
        if (done) break;
        chunks.push(value);
        size += value.length;
      }
    } catch (error) {
      this.#failure = { error };
    }
    if (chunks.length > 1) this.buffered = Buffer.concat(chunks, size);
  }

  take(length: number): Buffer {
    const taken = this.buffered.subarray(0, length);
    this.buffered = this.buffered.subarray(length);
    this.position += length;
    return taken;
  }

  async *rest(): AsyncGenerator<Buffer> {
    while (await this.fill(1)) yield this.take(this.buffered.length);
  }
}
