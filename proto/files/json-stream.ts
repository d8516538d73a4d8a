import { isUtf8 } from 'node:buffer';
import { parseJson } from '../json/parse-json';
import { type ByteStream, MAX_PIECE_BYTES, PIECE_TOO_LARGE } from './byte-stream';
import { isSpace, type Repair, scanValue } from './json-scanner';
import { FileError, orFileError } from './span-consumer';

const BYTE_ORDER_MARK = Buffer.from('\ufeff');

/** Walks UTF-8 JSON of any size. The caller steps into large values, and reads small ones. */
export class JsonStream {
  #line = 1;
  #column = 1;
  #lastByte = 0;

  constructor(private readonly bytes: ByteStream) {}

  get where(): string {
    return `line ${this.#line}, column ${this.#column}`;
  }

  get position(): number {
    return this.bytes.position;
  }

  /** Skips white space, and gives the first byte of what follows, or '' at the end. */
  async peek(): Promise<string> {
    while (this.bytes.buffered.length > 0 || (await this.bytes.fill(1))) {
      const { buffered } = this.bytes;
      let length = 0;
      while (length < buffered.length && isSpace(buffered[length])) length++;
      if (length > 0) this.#take(length);
      if (length < buffered.length) return String.fromCharCode(buffered[length]);
    }
    return '';
  }

  /** Whether another document follows. Each may have a byte-order mark, as in joined files. */
  async nextDocument(): Promise<boolean> {
    while ((await this.peek()) === '\xef' && (await this.bytes.fill(3))) {
      if (!BYTE_ORDER_MARK.equals(this.bytes.buffered.subarray(0, 3))) break;
      this.bytes.take(3);
    }
    return (await this.peek()) !== '';
  }

  /** Reads and parses the next value. With `allowsNonFinite`, it may hold Python's `NaN` and `Infinity`. */
  async value(allowsNonFinite = false): Promise<unknown> {
    await this.peek();
    for (;;) {
      const { buffered } = this.bytes;
      const repairs: Repair[] = [];
      const scanned = scanValue(buffered, allowsNonFinite ? repairs : undefined);
      if (typeof scanned === 'number') return this.#parse(scanned, repairs);
      if (scanned.offset < buffered.length) return this.#expected(scanned.expected, scanned.offset);
      if (buffered.length >= MAX_PIECE_BYTES) throw new FileError(PIECE_TOO_LARGE, this.where);
      if (!(await this.bytes.fill(buffered.length + 1))) return this.#expected('', scanned.offset);
      // Doubling keeps the time linear, though the scan starts over.
      await this.bytes.readAhead(Math.min(2 * buffered.length, MAX_PIECE_BYTES));
    }
  }

  /** Steps into a list; `null` counts as an empty one. `read` must read one item. */
  items(read: () => Promise<void>): Promise<void> {
    return this.#sequence('[', ']', read);
  }

  /**
   * Steps into an object. A member with a reader is left to it, and the others are returned.
   * Those that had a reader are returned as what it gave.
   */
  async members(
    readerOf: (name: string) => (() => Promise<unknown>) | undefined,
    allowsNonFinite = false,
  ): Promise<Record<string, unknown>> {
    const others: Record<string, unknown> = Object.create(null);
    let size = 0;
    await this.#sequence('{', '}', async () => {
      const start = this.bytes.position;
      if ((await this.peek()) !== '"') this.#expected('a name in double quotes');
      const name = (await this.value()) as string;
      if ((await this.peek()) !== ':') this.#expected('":"');
      this.#take(1);
      const read = readerOf(name);
      others[name] = await (read ? read() : this.value(allowsNonFinite));
      if (!read) size += this.bytes.position - start;
      if (size > MAX_PIECE_BYTES) throw new FileError(PIECE_TOO_LARGE, this.where);
    });
    return others;
  }

  async #sequence(open: string, close: string, read: () => Promise<void>): Promise<void> {
    const first = await this.peek();
    if (first === 'n') return void (await this.value());
    if (first !== open) this.#expected(open === '[' ? 'a list' : 'an object');
    this.#take(1);
    for (let next = await this.peek(); next !== close; ) {
      await this.peek();
      await read();
      next = await this.peek();
      if (next === ',') this.#take(1);
      else if (next !== close) this.#expected(`"," or "${close}"`);
    }
    this.#take(1);
  }

  #parse(length: number, repairs: readonly Repair[]): unknown {
    this.#requireUtf8(length);
    return orFileError(this.where, () => parseJson(repaired(this.#take(length), repairs)));
  }

  #requireUtf8(length: number): void {
    const text = this.bytes.buffered.subarray(0, length);
    if (isUtf8(text)) return;
    const replaced = Buffer.from(text.toString());
    let offset = 0;
    while (offset < length && text[offset] === replaced[offset]) offset++;
    this.#take(offset);
    throw new FileError('the text is not UTF-8. Save the file as UTF-8 or UTF-16', this.where);
  }

  #expected(expected: string, offset = 0): never {
    // In some code pages, half of a character looks like a backslash.
    if (offset < this.bytes.buffered.length) this.#requireUtf8(offset);
    this.#take(offset);
    const [found] = /^(?:[\w+.-]+|.|)/su.exec(this.bytes.buffered.toString('utf8', 0, 24)) ?? [];
    const cause = found
      ? `expected ${expected}, but found ${JSON.stringify(found)}`
      : 'the JSON ends early, so it may have been cut short';
    throw new FileError(cause, this.where);
  }

  #take(length: number): Buffer {
    const taken = this.bytes.take(length);
    let [column, last] = [this.#column, this.#lastByte];
    for (let index = 0; index < length; index++) {
      const byte = taken[index];
      if (byte === 0x0a || byte === 0x0d) {
        if (byte === 0x0d || last !== 0x0d) this.#line++;
        column = 1;
      } else if ((byte & 0xc0) !== 0x80) column++; // counts characters, not their later bytes
      last = byte;
    }
    [this.#column, this.#lastByte] = [column, last];
    return taken;
  }
}

function repaired(bytes: Buffer, repairs: readonly Repair[]): Buffer | string {
  if (repairs.length === 0) return bytes;
  const parts = repairs.map(
    ({ start, text }, at) => bytes.toString('utf8', repairs[at - 1]?.end, start) + text,
  );
  return parts.join('') + bytes.toString('utf8', repairs[repairs.length - 1].end);
}
