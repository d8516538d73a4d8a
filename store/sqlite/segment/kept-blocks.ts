import type { Block } from '../block/block';

/**
 * The opened blocks that were used last. A search and the traces that it finds mostly share them, and
 * so do the searches for the newest that follow it.
 */
export class KeptBlocks {
  /** Least recently used first. */
  readonly #blocks = new Map<string, Block>();
  readonly #keys = new WeakMap<Block, string>();
  #bytes = 0;

  constructor(private readonly maxBytes: number) {}

  /** @param open gives undefined for a block that is damaged, which is tried again each time */
  get(key: string, open: () => Block | undefined): Block | undefined {
    const block = this.#blocks.get(key) ?? open();
    if (!block) return undefined;
    this.#drop(key);
    this.#blocks.set(key, block);
    this.#keys.set(block, key);
    this.#bytes += block.heapBytes;
    while (this.#bytes > this.maxBytes) this.#drop(this.#blocks.keys().next().value as string);
    return block;
  }

  forget(block: Block): void {
    const key = this.#keys.get(block);
    if (key !== undefined) this.#drop(key);
  }

  clear(): void {
    this.#blocks.clear();
    this.#bytes = 0;
  }

  #drop(key: string): void {
    this.#bytes -= this.#blocks.get(key)?.heapBytes ?? 0;
    this.#blocks.delete(key);
  }
}
