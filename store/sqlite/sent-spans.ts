import type { Span } from '../../proto/span';
import { Block } from './block/block';
import type { PackedBlock } from './block/layout';
import { BLOCK_SPANS, packBlocks } from './block/pack';

/** A trace on its way to another thread. Packing a large one costs half as much as cloning it. */
export type SentSpans = { readonly spans: Span[] } | { readonly blocks: PackedBlock[] };

export function toSent(spans: Span[]): SentSpans {
  return spans.length < BLOCK_SPANS ? { spans } : { blocks: packBlocks(spans) };
}

export function fromSent(sent: SentSpans): Span[] {
  return 'spans' in sent ? sent.spans : sent.blocks.flatMap((block) => new Block(block).spans());
}
