import type { Span } from '../../proto/span';
import { type SpanWriter, StoreError } from '../store';
import { packBlocks } from './block/pack';
import type { FolderWriter, FolderWriterOptions } from './folder-writer';
import { Thread } from './thread';

const DEFAULTS = { maxSegmentBytes: 256 * 1024 * 1024, maxSegmentAgeMs: 6 * 60 * 60 * 1000 };

/** Waiting writes share a commit up to this size, so that packing never holds the loop for long. */
const MAX_COMMIT_SPANS = 8192;

interface Write {
  readonly spans: readonly Span[];
  resolve(): void;
  reject(error: unknown): void;
}

export async function openSqliteWriter(
  options: Partial<FolderWriterOptions> & { dataFolder: string },
): Promise<SpanWriter> {
  const script = require.resolve('#sqlite-writer-thread');
  return new SqliteWriter(await Thread.start<FolderWriter>(script, { ...DEFAULTS, ...options }));
}

/**
 * Whatever arrives during one commit goes into the next, so commits grow with the load and none
 * waits for a timer. Spans cross to the writer's thread as packed blocks, because those move
 * without a copy while objects would have to be cloned one by one.
 */
class SqliteWriter implements SpanWriter {
  /** The caller bounds this: see the collector's intake. */
  readonly #waiting: Write[] = [];
  #draining: Promise<void> | undefined;
  #closed = false;

  constructor(private readonly thread: Thread<FolderWriter>) {}

  write(spans: readonly Span[]): Promise<void> {
    if (this.#closed) return Promise.reject(new StoreError('The store is closed.'));
    if (spans.length === 0) return Promise.resolve();
    return new Promise((resolve, reject) => {
      this.#waiting.push({ spans, resolve, reject });
      this.#draining ??= this.#drain();
    });
  }

  async close(): Promise<void> {
    this.#closed = true;
    await this.#draining;
    await this.thread.close();
  }

  async #drain(): Promise<void> {
    while (this.#waiting.length > 0) {
      await new Promise(setImmediate); // lets the requests of this turn of the loop join
      const writes = this.#takeCommit();
      try {
        const blocks = packBlocks(([] as Span[]).concat(...writes.map(({ spans }) => spans)));
        const memory = blocks.flatMap(
          ({ ids, body }) => [ids.buffer, body.buffer] as ArrayBuffer[],
        );
        await this.thread.call('append', blocks, memory);
        for (const write of writes) write.resolve();
      } catch (error) {
        for (const write of writes) write.reject(error);
      }
    }
    this.#draining = undefined;
  }

  #takeCommit(): Write[] {
    let count = 0;
    for (let spans = 0; count < this.#waiting.length && spans < MAX_COMMIT_SPANS; count++) {
      spans += this.#waiting[count].spans.length;
    }
    return this.#waiting.splice(0, count);
  }
}
