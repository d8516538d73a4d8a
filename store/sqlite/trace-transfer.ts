import type { Span } from '../../proto/span';
import { TraceCollector } from '../generic/results';
import { Block } from './block/block';
import type { PackedBlock } from './block/layout';
import { BLOCK_SPANS, packBlocks } from './block/pack';
import { TraceIdFilter } from './block/summary';

/** Traces on their way to another thread. Packing spans costs much less than cloning them. */
export type TransferredTraces =
  /** The spans of one trace after another, and how many each has. */
  | { readonly blocks: PackedBlock[]; readonly lengths: number[] }
  /** One trace as it was stored: other traces' spans are there too, and no limit has been applied. */
  | { readonly stored: PackedBlock[]; readonly traceId: string; readonly limit: number };

const MAX_HELD_BYTES = 64 * 1024 * 1024;

/** Collects traces from blocks, and decodes only the spans that are within the limit. */
export class BlockCollector extends TraceCollector {
  readonly idFilter = new TraceIdFilter(this.traceIds);

  /** @param rows how many of the block's first rows to look at */
  collect(block: Block, rows = block.spanCount): void {
    for (const row of this.idFilter.rowsIn(block)) {
      if (row < rows) this.add(block.traceId(row), block.isRoot(row), () => block.span(row));
    }
  }
}

export function packTraces(traces: Span[][]): TransferredTraces {
  return { blocks: packBlocks(traces.flat()), lengths: traces.map(({ length }) => length) };
}

export function unpackTraces(packed: TransferredTraces): Span[][] {
  if ('stored' in packed) {
    const collector = new BlockCollector([packed.traceId], packed.limit);
    for (const block of packed.stored) collector.collect(new Block(block));
    return [collector.spansOf(packed.traceId)];
  }
  const spans = packed.blocks.flatMap((block) => new Block(block).spans());
  let end = 0;
  return packed.lengths.map((length) => {
    end += length;
    return spans.slice(end - length, end);
  });
}

/**
 * Buffers the blocks of one trace before its collector. A trace that fills its blocks can be
 * transferred in them, which saves this thread from decoding its spans and packing them again.
 */
export class BlockBuffer {
  #held: Block[] | undefined = [];
  #bytes = 0;

  constructor(private readonly collector: BlockCollector) {}

  collect(block: Block): void {
    this.#bytes += block.heapBytes;
    if (this.#bytes > MAX_HELD_BYTES) this.release();
    if (this.#held) this.#held.push(block);
    else this.collector.collect(block);
  }

  /** Undefined if the blocks are too many, or mostly of other traces. */
  blocksToTransfer(): PackedBlock[] | undefined {
    let [own, all] = [0, 0];
    for (const block of this.#held ?? []) {
      all += block.spanCount;
      own += this.collector.idFilter.rowsIn(block).length;
    }
    return own >= Math.max(BLOCK_SPANS, all / 4)
      ? this.#held?.map((block) => block.packed)
      : undefined;
  }

  /** Passes the buffered blocks to the collector, and stops buffering. */
  release(): void {
    for (const block of this.#held ?? []) this.collector.collect(block);
    this.#held = undefined;
  }
}
