import { setTimeout as sleep } from 'node:timers/promises';

/** An insert takes no more writes once it has this much. */
const FULL_BYTES = 32 * 1024 * 1024;

interface Write {
  readonly rows: Uint8Array;
  resolve(): void;
  reject(error: unknown): void;
}

/**
 * Whatever waits goes into the next insert. Each insert makes a part that the server must merge, so
 * one that is not full starts no sooner than an interval after the one before.
 */
export class InsertQueue {
  /** The caller bounds this: see the collector's intake. */
  readonly #waiting: Write[] = [];
  #waitingBytes = 0;
  #draining: Promise<void> | undefined;
  #dueAtMs = 0;
  #pause: AbortController | undefined;
  #isClosing = false;

  constructor(
    private readonly insert: (rows: Uint8Array[]) => Promise<void>,
    private readonly intervalMs: number,
  ) {}

  get waitingBytes(): number {
    return this.#waitingBytes;
  }

  add(rows: Uint8Array): Promise<void> {
    return new Promise((resolve, reject) => {
      this.#waiting.push({ rows, resolve, reject });
      this.#waitingBytes += rows.length;
      if (this.#waitingBytes >= FULL_BYTES) this.#pause?.abort();
      this.#draining ??= this.#drain();
    });
  }

  /** Sends what waits, without a pause. */
  async close(): Promise<void> {
    this.#isClosing = true;
    this.#pause?.abort();
    await this.#draining;
  }

  async #drain(): Promise<void> {
    while (this.#waiting.length > 0) {
      if (this.#waitingBytes < FULL_BYTES && !this.#isClosing) {
        this.#pause = new AbortController();
        const pauseMs = Math.max(0, this.#dueAtMs - performance.now());
        await sleep(pauseMs, undefined, { signal: this.#pause.signal }).catch(() => {});
      }
      this.#dueAtMs = performance.now() + this.intervalMs;
      const writes = this.#take();
      try {
        await this.insert(writes.map(({ rows }) => rows));
        for (const write of writes) write.resolve();
      } catch (error) {
        for (const write of writes) write.reject(error);
      }
    }
    this.#draining = undefined;
  }

  #take(): Write[] {
    let [count, bytes] = [0, 0];
    while (count < this.#waiting.length && bytes < FULL_BYTES) {
      bytes += this.#waiting[count++].rows.length;
    }
    this.#waitingBytes -= bytes;
    return this.#waiting.splice(0, count);
  }
}
