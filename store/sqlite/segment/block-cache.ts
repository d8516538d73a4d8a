import { LRUCache } from 'lru-cache';
import { noteGarbage } from '../../../service/heap';
import type { Block } from '../block/block';
import { sizeOf } from '../block/pack';

/**
 * The most recently used blocks, decompressed. A search and the traces that it finds mostly share
 * them, and so do later searches for the newest traces.
 */
export class BlockCache {
  readonly #blocks: LRUCache<string, Block>;
  readonly #keys = new WeakMap<Block, string>();

  constructor(maxBytes: number) {
    const sizeCalculation = (block: Block): number => block.heapBytes;
    const dispose = (block: Block, _key: string, reason: string): void => {
      if (reason === 'evict') noteGarbage(sizeOf(block.packed) + 160 * block.spanCount);
    };
    this.#blocks = new LRUCache({ maxSize: Math.max(1, maxBytes), sizeCalculation, dispose });
  }

  /** @param open gives undefined for a block that is damaged, which is tried again each time */
  get(key: string, open: () => Block | undefined): Block | undefined {
    const block = this.#blocks.get(key) ?? open();
    if (!block) return undefined;
    this.#blocks.set(key, block);
    this.#keys.set(block, key);
    return block;
  }

  forget(block: Block): void {
    this.#blocks.delete(this.#keys.get(block) ?? '');
  }

  clear(): void {
    this.#blocks.clear();
  }
}
