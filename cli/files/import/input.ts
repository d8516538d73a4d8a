import { createReadStream, statSync } from 'node:fs';
import type { Readable } from 'node:stream';
import { FileError } from '../../../proto/files/span-consumer';
import { reasonOf } from '../../terminal/terminal';

/** A file, or standard input for `-`. */
export class Input {
  readonly name: string;
  #stream: Readable | undefined;
  #size = 0;
  #read = 0;

  constructor(private readonly path: string) {
    this.name = path === '-' ? 'standard input' : path;
  }

  get progress(): string {
    if (this.#size === 0) return `${Math.floor(this.#read / 2 ** 20)} MiB`;
    return `${Math.min(100, Math.floor((100 * this.#read) / this.#size))}%`;
  }

  async *chunks(): AsyncGenerator<Buffer> {
    try {
      if (this.path !== '-') this.#size = statSync(this.path).size;
      this.#stream = this.path === '-' ? process.stdin : createReadStream(this.path);
      for await (const chunk of this.#stream) {
        this.#read += chunk.length;
        yield chunk;
      }
    } catch (error) {
      const isFolder = (error as NodeJS.ErrnoException).code === 'EISDIR';
      throw new FileError(isFolder ? 'it is a folder. Name the files in it' : reasonOf(error));
    }
  }

  close(): void {
    this.#stream?.destroy();
  }
}
