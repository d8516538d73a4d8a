import type { Condition } from '../../search';
import type { Block } from '../block/block';
import type { OpenSegments } from '../segment/open-segments';
import { BlockMatcher } from './block-matcher';

const MAX_BYTES = 48 * 1024 * 1024;

/** The blocks that one search has used last. Traces that rank close together mostly share them. */
export class OpenedBlocks {
  /** Least recently used first. */
  readonly #kept = new Map<string, BlockMatcher>();
  readonly #loose = new WeakMap<Block, BlockMatcher>();
  #bytes = 0;

  constructor(
    readonly segments: OpenSegments,
    private readonly where: Condition,
  ) {}

  /** Undefined if its segment has been deleted, or is damaged. */
  sealed(segment: number, id: number): BlockMatcher | undefined {
    const key = `${segment} ${id}`;
    let matcher = this.#kept.get(key);
    if (!matcher) {
      const block = this.segments.with(segment, (reader) => reader.block(id));
      if (!block) return undefined;
      matcher = new BlockMatcher(block, this.where);
      this.#makeRoom(block.heapBytes);
    }
    this.#kept.delete(key);
    this.#kept.set(key, matcher);
    return matcher;
  }

  loose(block: Block): BlockMatcher {
    const matcher = this.#loose.get(block) ?? new BlockMatcher(block, this.where);
    this.#loose.set(block, matcher);
    return matcher;
  }

  /** For a block that had nothing to offer: a long scan then leaves only short-lived garbage. */
  forget(segment: number, id: number): void {
    this.#drop(`${segment} ${id}`);
  }

  #makeRoom(bytes: number): void {
    this.#bytes += bytes;
    for (const key of this.#kept.keys()) {
      if (this.#bytes <= MAX_BYTES) return;
      this.#drop(key);
    }
  }

  #drop(key: string): void {
    this.#bytes -= this.#kept.get(key)?.block.heapBytes ?? 0;
    this.#kept.delete(key);
  }
}
