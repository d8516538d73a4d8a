import type { SpanFilter } from '../../../query-language/evaluate';
import type { TraceSort } from '../../../query-language/trace-summary';
import { searchExpression } from '../index/terms';
import type { BlockMatcher } from './block-matcher';
import { type BlockKey, BlockQueue } from './block-queue';
import { Candidates, type Place } from './candidates';
import { MAX_CARRIED_PLACES, type Progress } from './continuation';
import { boundsOfFilter } from './filter-bounds';
import type { FolderView } from './folder-view';
import type { OpenedBlocks } from './opened-blocks';

export interface RankedFilter extends SpanFilter {
  readonly sort: TraceSort;
}

/**
 * Gives the places of the spans that match, or that may once their trace is known, in order. Blocks
 * overlap, because spans arrive late, so a place is settled only when no unread block reaches it.
 */
export class RankedScan {
  scannedSpans = 0;
  readonly candidates: Candidates;
  #queue: BlockQueue;

  constructor(
    private readonly blocks: OpenedBlocks,
    private readonly view: FolderView,
    private readonly filter: RankedFilter,
    { after, scan }: Omit<Progress, 'mark'> = {},
  ) {
    this.candidates = new Candidates(after, scan?.hasMore ? scan.places.at(-1) : undefined);
    for (const { rank, traceId } of scan?.places ?? []) this.candidates.offer(rank, traceId);
    if (!scan) this.#queue = this.#start();
    else this.#queue = this.#queueOf(scan.next ? view : { ...view, segments: [] }, scan.next);
  }

  get isOver(): boolean {
    return !this.candidates.best && !this.candidates.floor && !this.#queue.peek();
  }

  /** The next few places, as far as they are settled. */
  settled(count: number): Place[] {
    return this.candidates.first(count, ({ rank }) => !this.#queue.peek(rank));
  }

  /** For when no place is settled. */
  readBlock(): void {
    if (!this.candidates.best && this.candidates.floor) {
      this.candidates.floor = undefined;
      this.#queue = this.#start();
    }
    const key = this.#queue.take();
    const matcher = key && this.blocks.sealed(key.segment, key.id);
    if (matcher && !this.#read(matcher, matcher.block.spanCount)) {
      this.blocks.forget(matcher.block);
    }
  }

  /** @param withScan makes it longer, and saves reading blocks again */
  progress(withScan: boolean): Progress {
    const { candidates } = this;
    const reached = { mark: this.view.mark, after: candidates.after };
    if (!withScan) return reached;
    const places = candidates.keepBest(MAX_CARRIED_PLACES);
    const hasMore = candidates.floor !== undefined;
    if (hasMore && places.length === 0) return reached;
    return { ...reached, scan: { next: this.#queue.peek(), places, hasMore } };
  }

  #start(): BlockQueue {
    for (const { loose } of this.view.segments) {
      for (const { block, rows } of loose) this.#read(this.blocks.loose(block), rows);
    }
    return this.#queueOf(this.view);
  }

  #queueOf(view: FolderView, from?: BlockKey): BlockQueue {
    const { sort, where } = this.filter;
    const bounds = boundsOfFilter(this.filter);
    const most = sort === 'newest' ? 'maxStartUs' : 'maxDurationUs';
    bounds[most] = Math.min(bounds[most], this.candidates.after?.rank ?? bounds[most]);
    const choice = { sort, expression: searchExpression(where), bounds };
    return new BlockQueue(this.blocks.segments, view, choice, from);
  }

  /** Returns whether it offered anything. */
  #read(matcher: BlockMatcher, rows: number): boolean {
    this.scannedSpans += rows;
    if (!matcher.mayMatch()) return false;
    const { block } = matcher;
    const { fromUs, toUs, sort } = this.filter;
    let hasOffered = false;
    for (let row = rows - 1; row >= 0; row--) {
      const startUs = block.startUs(row);
      if (startUs < fromUs || startUs > toUs || matcher.meets(row) === false) continue;
      const rank = sort === 'newest' ? startUs : block.durationUs(row);
      const traceId = block.traceId(row);
      if (!this.candidates.wants(rank, traceId)) continue;
      this.candidates.offer(rank, traceId);
      hasOffered = true;
    }
    return hasOffered;
  }
}
