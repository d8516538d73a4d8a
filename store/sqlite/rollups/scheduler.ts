import { existsSync, rmSync, writeFileSync } from 'node:fs';
import { DecodeError } from '../../../proto/decode-error';
import type { StoreListener } from '../../store';
import type { Block } from '../block/block';
import { NewerFormatError } from '../database';
import { type RetentionOptions, segmentSize } from '../retention';
import { isDamage, isMarkedDamaged, markDamaged, removeSegment } from '../segment/damage';
import { listSegments } from '../segment/file';
import type { Appended } from '../segment/writer';
import { rebuildMarkerPath } from './file';
import type { RollupKind } from './kind';
import { RollupUpdater } from './updater';

export interface RollupOptions extends RetentionOptions {
  /** How many of the latest spans are known in memory, a power of two. */
  readonly rememberedSpans: number;
}

/** The longest that a count waits to be saved, and so to be seen. */
const SAVE_INTERVAL_MS = 1000;
/** Saving before the sender is answered may take this share of the time, in bursts of this length. */
const EAGER_SHARE = 0.005;
const EAGER_BURST_MS = 250;
/** The longest that background work holds up a write. */
const SLICE_MS = 20;

/**
 * Schedules the work on the rollups, on the writer's thread. An error in the rollups never fails a
 * write: they are closed, and the next sweep resumes counting from the segments.
 */
export class RollupScheduler<List> {
  diskBytes = 0;
  readonly #path: string;
  #updater: RollupUpdater<List> | undefined;
  #timer: NodeJS.Timeout | undefined;
  #slice: NodeJS.Immediate | undefined;
  #eagerMs = EAGER_BURST_MS;
  #earnedAtMs = performance.now();

  /** Refuses a newer format, and does nothing more until the first sweep. */
  constructor(
    private readonly kind: RollupKind<List>,
    private readonly options: RollupOptions,
    private readonly report: StoreListener,
    /** The folder's clock. */
    private readonly nowMs: () => number,
  ) {
    this.#path = kind.path(options.dataFolder);
    try {
      kind.open(this.#path, 'read')?.close();
    } catch (error) {
      if (error instanceof NewerFormatError) throw error;
    }
  }

  countStored(segment: number, appended: Appended): void {
    this.#count((updater) => updater.countStored(segment, appended));
  }

  countUnstored(blocks: readonly Block[]): void {
    this.#count((updater) => updater.countUnstored(blocks));
  }

  sweep(): void {
    const { dataFolder, maxDiskBytes, rememberedSpans, retentionMs } = this.options;
    if (isMarkedDamaged(this.#path) && !this.#discard('a query has found it damaged')) return;
    if (!existsSync(this.#path) || this.#updater?.isSaturated) this.close();
    try {
      if (!existsSync(this.#path) && listSegments(dataFolder).length > 0) {
        writeFileSync(rebuildMarkerPath(this.#path), '');
      }
      this.#updater ??= new RollupUpdater(
        this.kind,
        dataFolder,
        maxDiskBytes * this.kind.shareOfDisk,
        rememberedSpans,
        this.nowMs,
      );
    } catch (error) {
      this.#fail(error);
    }
    this.#attempt(({ file }) => {
      file.deleteExpired(this.nowMs(), retentionMs);
      for (const cause of ['retention', 'max_disk'] as const) {
        const rows = file.deletedRows[cause];
        if (rows > 0) this.report({ type: 'counts deleted', cause, rows });
        file.deletedRows[cause] = 0;
      }
    });
    this.#runSlice();
    this.diskBytes = segmentSize(this.#path);
  }

  close(): void {
    this.#attempt((updater) => {
      updater.fetchParents(deadline(10 * SLICE_MS));
      updater.save();
    });
    this.#closeUpdater();
  }

  /** Saves at once while that is cheap, so that acknowledged spans are already in the charts. */
  #count(count: (updater: RollupUpdater<List>) => void): void {
    this.#attempt(count);
    const startMs = performance.now();
    const earnedMs = (startMs - this.#earnedAtMs) * EAGER_SHARE;
    this.#eagerMs = Math.min(EAGER_BURST_MS, this.#eagerMs + earnedMs);
    this.#earnedAtMs = startMs;
    if (this.#eagerMs > 0) {
      this.#save();
      this.#eagerMs -= performance.now() - startMs;
    } else this.#saveLater();
  }

  #save(): void {
    this.#attempt((updater) => {
      updater.fetchParents(deadline(SLICE_MS));
      updater.save();
      this.diskBytes = segmentSize(this.#path);
      if (updater.hasWork) this.#saveLater();
    });
  }

  #saveLater(): void {
    this.#timer ??= setTimeout(() => {
      this.#timer = undefined;
      this.#save();
    }, SAVE_INTERVAL_MS);
  }

  #runSlice(): void {
    clearImmediate(this.#slice);
    this.#attempt((updater) => {
      const hasTime = deadline(SLICE_MS);
      if (updater.isCatchingUp) {
        updater.catchUp(hasTime);
        if (updater.isCatchingUp) this.#saveLater();
        else this.#finishCatchUp();
      }
      while (this.#updater && hasTime()) if (!updater.file.sumOne(Date.now(), this.nowMs())) return;
      this.#slice = setImmediate(() => this.#runSlice());
    });
  }

  #finishCatchUp(): void {
    this.#save();
    if (this.#updater) rmSync(rebuildMarkerPath(this.#path), { force: true });
  }

  #attempt(work: (updater: RollupUpdater<List>) => void): void {
    try {
      if (this.#updater) work(this.#updater);
    } catch (error) {
      this.#fail(error);
    }
  }

  #fail(error: unknown): void {
    const { message } = error as Error;
    this.#closeUpdater();
    if (isDamage(error) || error instanceof DecodeError) this.#discard(message);
    else
      this.report({
        type: 'maintenance failed',
        reason: `${this.kind.title} are behind: ${message}`,
      });
  }

  /** Fails on Windows while a query has the file open. The marker then has the next sweep try again. */
  #discard(reason: string): boolean {
    this.#closeUpdater();
    try {
      removeSegment(this.#path);
      this.report({ type: 'damaged', part: 'rollups', path: this.#path, reason });
      writeFileSync(rebuildMarkerPath(this.#path), '');
    } catch (error) {
      if (existsSync(this.#path)) markDamaged(this.#path);
      this.report({ type: 'maintenance failed', reason: (error as Error).message });
    }
    return !existsSync(this.#path);
  }

  #closeUpdater(): void {
    clearTimeout(this.#timer);
    clearImmediate(this.#slice);
    this.#timer = undefined;
    this.#updater?.close();
    this.#updater = undefined;
  }
}

function deadline(inMs: number): () => boolean {
  const endMs = performance.now() + inMs;
  return () => performance.now() < endMs;
}
