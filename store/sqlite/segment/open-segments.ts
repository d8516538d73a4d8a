import { existsSync } from 'node:fs';
import type { StoreListener } from '../../store';
import { BlockCache } from './block-cache';
import { isDamage, isQuarantined, markDamaged } from './damage';
import { listSegmentFiles, segmentPath } from './file';
import { SegmentReader } from './reader';

/** The newest segments stay open, at three file handles each. Older ones are opened per visit. */
const MAX_OPEN_SEGMENTS = 64;
/** While a file is open, deleting it frees no space, and on Windows it cannot be deleted or moved. */
const CHECK_INTERVAL_MS = 1000;
const CLOSE_AFTER_IDLE_CHECKS = 60;

/** The readers of a data folder's segments, which come and go as another process writes it. */
export class OpenSegments {
  /** Called before each segment and each block. It throws to end a cancelled query. */
  checkpoint: () => void = () => {};
  readonly cache: BlockCache;
  readonly #open = new Map<number, SegmentReader>();
  #keptOpen = new Set<number>();
  /** Reported once, though each query tries them again. */
  #damaged = new Set<number>();
  #timer: NodeJS.Timeout | undefined;
  #idleChecks = 0;

  /**
   * @param onSkip called each time that a damaged segment is skipped
   * @param cacheBytes the size of the block cache, which is emptied after a minute without a query
   */
  constructor(
    private readonly dataFolder: string,
    private readonly report: StoreListener,
    private readonly onSkip: () => void,
    cacheBytes = 0,
  ) {
    this.cache = new BlockCache(cacheBytes);
  }

  /** Newest first. The folder is listed each time. */
  list(): number[] {
    const files = listSegmentFiles(this.dataFolder)
      .filter((file) => !file.isMarkedDeleted)
      .reverse();
    const numbers = files.map(({ number }) => number);
    const intact = files.filter((file) => !file.isMarkedDamaged);
    this.#keptOpen = new Set(intact.slice(0, MAX_OPEN_SEGMENTS).map(({ number }) => number));
    this.#damaged = new Set(numbers.filter((number) => this.#damaged.has(number)));
    this.#closeWhere((number) => !this.#keptOpen.has(number));
    return numbers;
  }

  /** Newest first. */
  each(visit: (segment: SegmentReader, number: number) => void): void {
    for (const number of this.list()) this.with(number, (segment) => visit(segment, number));
  }

  /** Gives undefined if the segment has been deleted, or is damaged. */
  with<Result>(number: number, visit: (segment: SegmentReader) => Result): Result | undefined {
    this.checkpoint();
    this.#idleChecks = 0;
    this.#timer ??= setInterval(() => this.#closeUnused(), CHECK_INTERVAL_MS).unref();
    const path = segmentPath(this.dataFolder, number);
    try {
      const segment =
        this.#open.get(number) ??
        new SegmentReader(path, this.report, () => this.checkpoint(), this.cache);
      this.#open.set(number, segment);
      return visit(segment);
    } catch (error) {
      if (isDamage(error)) this.#skipDamaged(number, (error as Error).message);
      else if (existsSync(path)) throw error;
      else if (isQuarantined(this.dataFolder, path)) this.onSkip();
      this.checkpoint();
      return undefined;
    } finally {
      if (!this.#keptOpen.has(number) || this.#damaged.has(number))
        this.#closeWhere((each) => each === number);
    }
  }

  close(): void {
    this.#closeWhere(() => true);
    this.cache.clear();
    clearInterval(this.#timer);
    this.#timer = undefined;
  }

  #skipDamaged(number: number, reason: string): void {
    this.onSkip();
    if (this.#damaged.has(number)) return;
    const path = segmentPath(this.dataFolder, number);
    this.#damaged.add(number);
    markDamaged(path);
    this.report({ type: 'damaged', part: 'segment', path, reason });
  }

  #closeUnused(): void {
    try {
      if (++this.#idleChecks >= CLOSE_AFTER_IDLE_CHECKS) this.close();
      else this.list();
    } catch {
      this.close(); // the next query reports why the folder cannot be listed
    }
  }

  #closeWhere(isDone: (number: number) => boolean): void {
    for (const [number, segment] of this.#open) {
      if (!isDone(number)) continue;
      segment.close();
      this.#open.delete(number);
    }
  }
}
