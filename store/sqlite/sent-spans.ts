import type { Span } from '../../proto/span';
import { Block } from './block/block';
import type { PackedBlock } from './block/layout';
import { BLOCK_SPANS, packBlocks } from './block/pack';
import { type BlockSink, TraceCollector } from './trace-collector';

/** Traces on their way to another thread. Packing spans costs much less than cloning them. */
export type SentTraces =
  /** The spans of one trace after another, and how many each has. */
  | { readonly blocks: PackedBlock[]; readonly lengths: number[] }
  /** One trace as it was stored: other traces' spans are there too, and no limit has been applied. */
  | { readonly stored: PackedBlock[]; readonly traceId: string; readonly limit: number };

const MAX_HELD_BYTES = 64 * 1024 * 1024;

export function toSent(traces: Span[][]): SentTraces {
  return { blocks: packBlocks(traces.flat()), lengths: traces.map(({ length }) => length) };
}

export function fromSent(sent: SentTraces): Span[][] {
  if ('stored' in sent) {
    const collector = new TraceCollector([sent.traceId], sent.limit);
    for (const block of sent.stored) collector.collect(new Block(block));
    return [collector.spansOf(sent.traceId)];
  }
  const spans = sent.blocks.flatMap((block) => new Block(block).spans());
  let end = 0;
  return sent.lengths.map((length) => {
    end += length;
    return spans.slice(end - length, end);
  });
}

/**
 * Stands before a collector of one trace. A trace that fills its blocks can be sent in them, which
 * spares this thread making its spans and packing them again.
 */
export class HeldBlocks implements BlockSink {
  readonly traceIds: string[];
  #held: Block[] | undefined = [];
  #bytes = 0;

  constructor(private readonly collector: TraceCollector) {
    this.traceIds = collector.traceIds;
  }

  collect(block: Block): void {
    this.#bytes += block.heapBytes;
    if (this.#bytes > MAX_HELD_BYTES) this.release();
    if (this.#held) this.#held.push(block);
    else this.collector.collect(block);
  }

  /** Undefined if the blocks are too many, or mostly of other traces. */
  worthSending(): PackedBlock[] | undefined {
    let [own, all] = [0, 0];
    for (const block of this.#held ?? []) {
      all += block.spanCount;
      own += this.collector.wanted.rowsIn(block).length;
    }
    return own >= Math.max(BLOCK_SPANS, all / 4)
      ? this.#held?.map(({ packed }) => packed)
      : undefined;
  }

  /** Passes on what it holds, and holds no more. */
  release(): void {
    for (const block of this.#held ?? []) this.collector.collect(block);
    this.#held = undefined;
  }
}
