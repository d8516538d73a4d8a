import type { Condition } from '../../../query-language/evaluate';
import type { Block } from '../block/block';
import type { OpenSegments } from '../segment/open-segments';
import { BlockMatcher } from './block-matcher';

/** The blocks of one search, each with what is known so far of its matches. */
export class OpenedBlocks {
  readonly #matchers = new WeakMap<Block, BlockMatcher>();

  constructor(
    readonly segments: OpenSegments,
    private readonly where: Condition,
  ) {}

  /** Undefined if its segment has been deleted, or is damaged. */
  sealed(segment: number, id: number): BlockMatcher | undefined {
    const block = this.segments.with(segment, (reader) => reader.keptBlock(id));
    return block && this.loose(block);
  }

  loose(block: Block): BlockMatcher {
    const matcher = this.#matchers.get(block) ?? new BlockMatcher(block, this.where);
    this.#matchers.set(block, matcher);
    return matcher;
  }

  /** For a block that had nothing to offer: a long scan then leaves only short-lived garbage. */
  forget(block: Block): void {
    this.segments.kept.forget(block);
  }
}
