import type { Block } from '../block/block';
import { OpenSegments } from '../segment/open-segments';
import type { Appended } from '../segment/writer';
import { BlockCounter } from './block-counter';
import { catchUp, withinStore } from './catch-up';
import { rollupsPath } from './file';
import { type Progress, RollupWriter } from './writer';

export interface FollowerOptions {
  readonly dataFolder: string;
  readonly maxBytes: number;
  /** How many of the latest spans are known in memory, a power of two. */
  readonly rememberedSpans: number;
}

const MAX_PENDING_BYTES = 8 * 1024 * 1024;

/**
 * Keeps the rollups in step with the segments. At first it reads what it has yet to count from
 * those; once it has reached their end, it counts what the writer hands it.
 */
export class Follower {
  readonly file: RollupWriter;
  readonly #segments: OpenSegments;
  readonly #counter: BlockCounter;
  #progress: Progress;
  #saved: Progress;
  #catchingUp: ReturnType<typeof catchUp> | undefined;
  /** The prints of each row of the tail. */
  #tail: number[][] = [];

  constructor({ dataFolder, maxBytes, rememberedSpans }: FollowerOptions) {
    // Damage is for queries and the writer to report.
    const ignore = (): void => {};
    const numbers = (): number[] => this.#segments.list().reverse();
    this.#segments = new OpenSegments(dataFolder, ignore, ignore);
    this.#counter = new BlockCounter(rememberedSpans);
    this.file = new RollupWriter(rollupsPath(dataFolder), maxBytes);
    try {
      this.#saved = this.file.progress();
      this.#progress = withinStore(this.#saved, this.#segments, numbers());
    } catch (error) {
      this.close();
      throw error;
    }
    this.#catchingUp = catchUp(
      this.#segments,
      numbers,
      this.#counter,
      this.#progress,
      rememberedSpans,
    );
  }

  get isCatchingUp(): boolean {
    return this.#catchingUp !== undefined;
  }

  get isWornOut(): boolean {
    return this.#counter.isWornOut;
  }

  get hasWork(): boolean {
    return this.#hasUnsaved || this.#counter.wantsParents;
  }

  catchUp(hasTime: () => boolean): void {
    while (this.#catchingUp && hasTime()) {
      const step = this.#catchingUp.next();
      this.#progress = step.value;
      if (step.done) {
        this.#tail = step.value.tail;
        this.#catchingUp = undefined;
        this.#segments.close();
      }
      this.#saveIfFull();
    }
  }

  countStored(segment: number, { large, small, lastBlockId, tailRows }: Appended): void {
    if (this.#catchingUp) return; // it will come to them
    for (const block of [...large, ...small]) this.#counter.count(block);
    this.#tail.push(...small.map((block) => this.#counter.printsOf(block)));
    this.#tail.splice(0, this.#tail.length - tailRows);
    this.#progress = { segment, block: lastBlockId, tailPrints: this.#tail.flat() };
    this.#saveIfFull();
  }

  countUnstored(blocks: readonly Block[]): void {
    for (const block of blocks) this.#counter.count(block);
    this.#saveIfFull();
  }

  fetchParents(hasTime: () => boolean): void {
    // Until then, a parent in the store may be one that is still to be counted.
    if (!this.#catchingUp) this.#counter.fetchParents(this.#segments, hasTime);
  }

  save(): void {
    if (!this.#hasUnsaved) return;
    this.file.save(this.#counter.counts.lists(), this.#progress, Date.now());
    this.#counter.counts.clear();
    this.#saved = this.#progress;
  }

  close(): void {
    this.#segments.close();
    this.file.close();
  }

  get #hasUnsaved(): boolean {
    const [now, then] = [this.#progress, this.#saved];
    return (
      this.#counter.counts.bytes > 0 || now.segment !== then.segment || now.block !== then.block
    );
  }

  #saveIfFull(): void {
    if (this.#counter.counts.bytes > MAX_PENDING_BYTES) this.save();
  }
}
