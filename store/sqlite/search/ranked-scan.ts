import TinyQueue from 'tinyqueue';
import { bySortKey, type RankedFilter, type SortKey } from '../../core';
import { searchExpression } from '../index/terms';
import type { BlockMatcher, BlockMatchers } from './block-matcher';
import { type BlockKey, BlockQueue, boundsOfFilter } from './block-queue';
import { MAX_CARRIED_KEYS, type Progress } from './continuation';
import type { FolderView } from './snapshot';

/**
 * Gives, in order, the sort keys of the spans that match, or that may once their trace is known.
 * Blocks overlap because spans arrive late, so a key is settled only when no unread block can beat it.
 */
export class RankedScan {
  scannedSpans = 0;
  readonly candidates: Candidates;
  #queue: BlockQueue;

  constructor(
    private readonly blocks: BlockMatchers,
    private readonly view: FolderView,
    private readonly filter: RankedFilter,
    { after, scan }: Omit<Progress, 'snapshot'> = {},
  ) {
    this.candidates = new Candidates(after, scan?.hasMore ? scan.keys.at(-1) : undefined);
    for (const { rank, traceId } of scan?.keys ?? []) this.candidates.offer(rank, traceId);
    if (!scan) this.#queue = this.#start();
    else this.#queue = this.#queueOf(scan.next ? view : { ...view, segments: [] }, scan.next);
  }

  get isOver(): boolean {
    return !this.candidates.best && !this.candidates.floor && !this.#queue.peek();
  }

  /** The next few keys, as far as they are settled. */
  settled(count: number): SortKey[] {
    return this.candidates.first(count, ({ rank }) => !this.#queue.peek(rank));
  }

  /** Call it when no key is settled. */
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
    const reached = { snapshot: this.view.snapshot, after: candidates.after };
    if (!withScan) return reached;
    const keys = candidates.keepBest(MAX_CARRIED_KEYS);
    const hasMore = candidates.floor !== undefined;
    if (hasMore && keys.length === 0) return reached;
    return { ...reached, scan: { next: this.#queue.peek(), keys, hasMore } };
  }

  #start(): BlockQueue {
    for (const { unindexed } of this.view.segments) {
      for (const { block, rows } of unindexed) this.#read(this.blocks.unindexed(block), rows);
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

  /** Returns whether the block had a candidate. */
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

const MAX_CANDIDATES = 8192;

/** The best sort keys from the blocks read so far, one for each trace. */
class Candidates {
  #heap = new TinyQueue<SortKey>([], bySortKey);
  /** Other keys in the heap are stale: their trace has a better one. */
  #byTrace = new Map<string, SortKey>();

  /**
   * @param after this key and all before it have been handled
   * @param floor keys that sort after this one have been dropped, and must be looked for again
   */
  constructor(
    public after?: SortKey,
    public floor?: SortKey,
  ) {}

  get best(): SortKey | undefined {
    for (let top = this.#heap.peek(); top; top = this.#heap.peek()) {
      if (this.#byTrace.get(top.traceId) === top) return top;
      this.#heap.pop();
    }
    return undefined;
  }

  wants(rank: number, traceId: string): boolean {
    const { after, floor } = this;
    if (after && (rank > after.rank || (rank === after.rank && traceId <= after.traceId)))
      return false;
    return !floor || rank > floor.rank || (rank === floor.rank && traceId <= floor.traceId);
  }

  offer(rank: number, traceId: string): void {
    const known = this.#byTrace.get(traceId);
    if ((known && known.rank >= rank) || !this.wants(rank, traceId)) return;
    const key = { rank, traceId };
    this.#byTrace.set(traceId, key);
    this.#heap.push(key);
    if (this.#heap.length >= 2 * MAX_CANDIDATES) this.keepBest(MAX_CANDIDATES);
  }

  /** Moves on past the best. */
  pass(): void {
    const { best } = this;
    if (!best) return;
    this.after = best;
    this.#byTrace.delete(best.traceId);
  }

  /** The best few keys, in order, up to the first that is not accepted. They stay in the heap. */
  first(count: number, accepts: (key: SortKey) => boolean): SortKey[] {
    const keys: SortKey[] = [];
    for (let best = this.best; best && keys.length < count && accepts(best); best = this.best) {
      keys.push(best);
      this.#heap.pop();
    }
    for (const key of keys) this.#heap.push(key);
    return keys;
  }

  keepBest(count: number): SortKey[] {
    const kept = this.first(count, () => true);
    if (this.#byTrace.size > count) this.floor = kept[count - 1];
    this.#heap = new TinyQueue([...kept], bySortKey);
    this.#byTrace = new Map(kept.map((key) => [key.traceId, key]));
    return kept;
  }
}
