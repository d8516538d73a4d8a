import type { StoreListener } from '../store';
import { StoreBusyError } from '../store';
import type { FolderReader } from './folder-reader';
import { Thread } from './thread';

/** So that a slow query or two do not hold up the quick ones. Each is started when first needed. */
const MAX_THREADS = 3;
const MAX_WAITING = 256;

export type ReaderThread = Thread<FolderReader>;

/** Set to 1 when the answer is no longer wanted. The thread looks at it before each block. */
export type Cancellation = Int32Array;

/** Gives each query a thread to itself, in the order in which they asked. */
export class ReaderPool {
  readonly #all: ReaderThread[];
  readonly #idle: ReaderThread[];
  readonly #waiting = new Set<(thread: ReaderThread) => void>();

  private constructor(threads: ReaderThread[]) {
    this.#all = threads;
    this.#idle = [...threads];
  }

  static async open(dataFolder: string, listener: StoreListener | undefined): Promise<ReaderPool> {
    const script = require.resolve('#sqlite-reader-thread');
    const first = await Thread.start<FolderReader>(script, dataFolder, listener);
    const others = Array.from(
      { length: MAX_THREADS - 1 },
      () => new Thread<FolderReader>(script, dataFolder, listener),
    );
    return new ReaderPool([first, ...others]);
  }

  /** For work that keeps its state on one thread, and takes its turns there between queries. */
  get last(): ReaderThread {
    return this.#all[MAX_THREADS - 1];
  }

  async run<Result>(
    signal: AbortSignal | undefined,
    query: (thread: ReaderThread, cancellation: Cancellation) => Promise<Result>,
  ): Promise<Result> {
    signal?.throwIfAborted();
    const thread = this.#idle.shift() ?? (await this.#wait(signal));
    const cancellation = new Int32Array(new SharedArrayBuffer(4));
    const cancel = (): unknown => Atomics.store(cancellation, 0, 1);
    signal?.addEventListener('abort', cancel);
    try {
      signal?.throwIfAborted();
      return await query(thread, cancellation);
    } finally {
      signal?.removeEventListener('abort', cancel);
      this.#release(thread);
      signal?.throwIfAborted();
    }
  }

  async close(): Promise<void> {
    await Promise.all(this.#all.map((thread) => thread.close()));
  }

  #wait(signal: AbortSignal | undefined): Promise<ReaderThread> {
    if (this.#waiting.size >= MAX_WAITING)
      throw new StoreBusyError('too many queries are waiting; try again');
    return new Promise((resolve, reject) => {
      this.#waiting.add(resolve);
      signal?.addEventListener(
        'abort',
        () => this.#waiting.delete(resolve) && reject(signal.reason),
        { once: true },
      );
    });
  }

  #release(thread: ReaderThread): void {
    const [next] = this.#waiting;
    if (this.#waiting.delete(next)) next(thread);
    else {
      this.#idle.push(thread);
      this.#idle.sort((a, b) => this.#all.indexOf(a) - this.#all.indexOf(b));
    }
  }
}
