import type { SpanCounters } from '../span-counters';
import { type Batch, decodeRecords, encodeRecord } from './records';
import type { SpoolFile, SpoolFolder } from './spool-folder';

/** A file is sent as one request. */
const MAX_FILE_BYTES = 1024 * 1024;
const DISK_BLOCK_BYTES = 4096;

interface SpooledBatch extends Batch {
  readonly file: SpoolFile;
}

/**
 * Batches on disk, oldest first. When it is full the oldest are dropped: after a long outage, the latest
 * traces are the ones that someone will ask for. Its operations run one at a time, in order.
 */
export class Spool {
  /** Sealed, and not being sent. */
  readonly #waiting: SpoolFile[];
  #open: SpoolFile | undefined;
  #lastNumber: number;
  #diskBytes = 0;
  #spans = 0;
  #lastOperation: Promise<unknown> = Promise.resolve();

  /** @param recovered what `folder.recover()` has found */
  constructor(
    private readonly folder: SpoolFolder,
    recovered: SpoolFile[],
    private readonly maxBytes: number,
    private readonly counters: SpanCounters,
  ) {
    this.#waiting = recovered;
    this.#lastNumber = recovered.at(-1)?.number ?? 0;
    for (const file of recovered) this.#count(file, 1);
    counters.received(this.#spans);
  }

  get hasWaiting(): boolean {
    return this.#waiting.length > 0 || this.#open !== undefined;
  }

  /** Rejects if it cannot be written. */
  append(batch: Batch): Promise<void> {
    return this.#serialized(async () => {
      const record = encodeRecord(batch);
      const fileBytes = Math.min(MAX_FILE_BYTES, this.maxBytes / 8);
      if ((this.#open?.bytes ?? 0) + record.length > fileBytes) await this.#sealOpen();
      await this.#evictFor(record.length);
      this.#open = await this.#write(this.#open, record, batch.spanCount);
    });
  }

  /** Writes a batch that is being sent into a file of its own, which is taken from the start. */
  hold(batch: Batch): Promise<SpoolFile> {
    return this.#serialized(async () => {
      const record = encodeRecord(batch);
      await this.#evictFor(record.length);
      const file = await this.#write(undefined, record, batch.spanCount);
      await this.#seal(file);
      return file;
    });
  }

  /** The next file, which must then be released or removed. Rejects if it cannot be read just now. */
  take(): Promise<SpooledBatch | undefined> {
    return this.#serialized(async () => {
      if (this.#waiting.length === 0) await this.#sealOpen();
      const file = this.#waiting.shift();
      if (!file) return undefined;
      const bytes = await this.folder.read(file).catch((error: NodeJS.ErrnoException) => {
        // Running out of file handles or memory is temporary. Any other failure to read is damage.
        if (!['EMFILE', 'ENFILE', 'ENOMEM'].includes(error.code ?? '')) return Buffer.alloc(0);
        this.release(file);
        throw error;
      });
      const batch = decodeRecords(bytes);
      if (batch.spanCount < file.spanCount) return this.#salvage(file, batch);
      // It holds more only where a write was made and yet failed, and that batch was kept elsewhere.
      return { body: batch.body, spanCount: file.spanCount, file };
    });
  }

  release(file: SpoolFile): void {
    const next = this.#waiting.findIndex(({ number }) => number > file.number);
    this.#waiting.splice(next < 0 ? this.#waiting.length : next, 0, file);
  }

  /** Releases it behind all the others, which it must not hold up. */
  postpone(file: SpoolFile): Promise<void> {
    return this.#serialized(async () => {
      await this.#sealOpen();
      this.#waiting.push(file);
    });
  }

  /** Its spans stop counting at once, in step with the counters, and its bytes once it is gone. */
  remove(file: SpoolFile): Promise<void> {
    this.#count({ ...file, bytes: 0 }, -1);
    return this.#serialized(() => this.#remove(file, 0));
  }

  close(): Promise<void> {
    return this.#serialized(() => this.#sealOpen());
  }

  async #write(
    openFile: SpoolFile | undefined,
    record: Buffer,
    spanCount: number,
  ): Promise<SpoolFile> {
    const file = openFile ?? {
      number: ++this.#lastNumber,
      isSealed: false,
      spanCount: 0,
      bytes: 0,
    };
    try {
      await this.folder.append(file, record);
    } catch (error) {
      // A part of the record may be there. It is skipped when read, but nothing should follow it.
      if (openFile) await this.#sealOpen();
      else await this.folder.remove(file).catch(() => {});
      throw error;
    }
    this.counters.wroteToSpool();
    this.#count(file, -1);
    file.spanCount += spanCount;
    file.bytes += record.length;
    this.#count(file, 1);
    return file;
  }

  async #sealOpen(): Promise<void> {
    const file = this.#open;
    this.#open = undefined;
    if (!file) return;
    await this.#seal(file);
    this.release(file);
  }

  /** A file that cannot be renamed is as good under its old name. */
  #seal(file: SpoolFile): Promise<void> {
    return this.folder.seal(file).catch(() => {});
  }

  async #evictFor(bytes: number): Promise<void> {
    if (onDisk(bytes) > this.maxBytes) throw new Error('a batch is larger than --max-disk');
    while (this.#diskBytes + onDisk(bytes) > this.maxBytes) {
      if (this.#waiting.length === 0) await this.#sealOpen();
      if (this.#waiting.length === 0) {
        throw new Error('all of --max-disk is taken by batches that are being sent');
      }
      const oldest = this.#waiting.reduce((a, b) => (a.number < b.number ? a : b));
      this.#waiting.splice(this.#waiting.indexOf(oldest), 1);
      await this.#remove(oldest);
      this.counters.dropped('spool_full', oldest.spanCount, 'the spool has reached --max-disk');
    }
  }

  /** Copies the intact records of a damaged file into a new one. */
  async #salvage(file: SpoolFile, intact: Batch): Promise<SpooledBatch | undefined> {
    const saved =
      intact.spanCount > 0
        ? await this.#write(undefined, encodeRecord(intact), intact.spanCount).catch(
            () => undefined,
          )
        : undefined;
    const path = await this.folder.quarantine(file).catch(() => 'nowhere');
    await this.#remove(file);
    const lost = file.spanCount - (saved?.spanCount ?? 0);
    this.counters.dropped(
      'damaged',
      lost,
      `a file of the spool is damaged or gone; it is now at ${path}`,
    );
    return saved && { ...intact, file: saved };
  }

  /** One that cannot be removed is sent again after the next start, and shows once. */
  async #remove(file: SpoolFile, spanCount = file.spanCount): Promise<void> {
    await this.folder.remove(file).catch(() => {});
    this.#count({ ...file, spanCount }, -1);
  }

  #count({ bytes, spanCount }: SpoolFile, sign: 1 | -1): void {
    this.#diskBytes += sign * onDisk(bytes);
    this.#spans += sign * spanCount;
    this.counters.spooled(this.#spans, this.#diskBytes);
  }

  #serialized<Result>(operation: () => Promise<Result>): Promise<Result> {
    const result = this.#lastOperation.then(operation);
    this.#lastOperation = result.catch(() => {});
    return result;
  }
}

function onDisk(bytes: number): number {
  return Math.ceil(bytes / DISK_BLOCK_BYTES) * DISK_BLOCK_BYTES;
}
