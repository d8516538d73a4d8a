import { randomUUID } from 'node:crypto';
import { type FileHandle, open, unlink } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { decodeOtlpProtobuf } from '../../../proto/otlp/protobuf-decoder';
import { encodeOtlpProtobuf } from '../../../proto/otlp/protobuf-encoder';
import type { Span } from '../../../proto/span';
import { weightOf } from '../../../proto/span-weight';
import { reasonOf } from '../../terminal/terminal';
import { BrokenFile } from './broken-file';

const MAX_WEIGHT_IN_MEMORY = 2 * 1024 * 1024;

export type AddSpan = (span: Span) => Promise<void>;

/**
 * Reads a group of spans whose resource, scope or processes may come after them, so that none can be
 * passed on before the group's end. `read` returns what to do with each span then. Past a bound they
 * wait in a temporary file, since one group can be the whole input.
 */
export async function holdingSpans(read: (hold: AddSpan) => Promise<AddSpan>): Promise<void> {
  const held = new HeldSpans();
  try {
    await held.release(await read((span) => held.add(span)));
  } finally {
    await held.close();
  }
}

class HeldSpans {
  #spans: Span[] = [];
  #weight = 0;
  #file: FileHandle | undefined;
  /** Of each message in the file. */
  readonly #sizes: number[] = [];

  async add(span: Span): Promise<void> {
    this.#spans.push(span);
    this.#weight += weightOf(span);
    if (this.#weight < MAX_WEIGHT_IN_MEMORY) return;
    const message = encodeOtlpProtobuf(this.#spans);
    [this.#spans, this.#weight] = [[], 0];
    try {
      this.#file ??= await openNameless();
      await this.#file.appendFile(message);
    } catch (error) {
      throw new BrokenFile(
        `a large group of spans cannot wait in ${tmpdir()}: ${reasonOf(error)}. ` +
          'Set TMPDIR to a folder with room',
      );
    }
    this.#sizes.push(message.length);
  }

  async release(add: AddSpan): Promise<void> {
    let position = 0;
    for (const size of this.#sizes) {
      const message = Buffer.alloc(size);
      await this.#file?.read(message, 0, size, position);
      position += size;
      for (const span of decodeOtlpProtobuf(message, true).spans) await add(span);
    }
    for (const span of this.#spans) await add(span);
  }

  async close(): Promise<void> {
    await this.#file?.close();
  }
}

/** The system frees it however the process ends. */
async function openNameless(): Promise<FileHandle> {
  const path = join(tmpdir(), `spanline-import-${randomUUID()}`);
  const file = await open(path, 'wx+', 0o600);
  await unlink(path);
  return file;
}
