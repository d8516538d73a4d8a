import { existsSync } from 'node:fs';
import { lockFolder } from '../../service/folder-lock';
import { CLOCK_TOLERANCE_MS } from '../../service/steady-clock';
import { StoreError, type StoreListener } from '../store';
import { Block } from './block/block';
import type { PackedBlock } from './block/layout';
import { sizeOf } from './block/pack';
import { FolderClock } from './folder-clock';
import { GROUP_ROLLUPS } from './groups/writer';
import { Retention, segmentSize } from './retention';
import { type RollupOptions, RollupScheduler } from './rollups/scheduler';
import { CHART_ROLLUPS } from './rollups/writer';
import { isDamage, isMarkedDamaged, markDamaged, quarantine } from './segment/damage';
import {
  createSegment,
  type FoundSegment,
  findSegments,
  SEGMENT_FORMAT,
  segmentPath,
  segmentsFolder,
} from './segment/file';
import { type Appended, SegmentWriter, type SegmentWriterOptions } from './segment/writer';

export type FolderWriterOptions = RollupOptions & SegmentWriterOptions;

/** The share of the bound that the archive may take before new spans are refused. */
const MAX_ARCHIVE_SHARE = 0.9;
/** Likewise for files that cannot be deleted, by which the folder exceeds the bound. */
const MAX_UNDELETABLE_SHARE = 0.5;

/** Writes to the newest segment of a data folder. It blocks, so it runs on its own thread. */
export class FolderWriter {
  readonly #lock: { close(): void };
  readonly #clock: FolderClock;
  readonly #nowMs = (): number => this.#clock.nowMs();
  readonly #retention: Retention;
  readonly #rollups: readonly RollupScheduler<unknown>[];
  #number = 0;
  #segment: SegmentWriter | undefined;

  constructor(
    private readonly options: FolderWriterOptions,
    private readonly report: StoreListener,
  ) {
    const { dataFolder } = options;
    const refusal = `Another Spanline is writing to the data folder ${dataFolder}.`;
    this.#lock = lockFolder(dataFolder, segmentsFolder(dataFolder), 'writer.lock', refusal);
    this.#retention = new Retention(options, report, this.#nowMs);
    try {
      // These refuse a newer format, before anything is changed.
      this.#rollups = [CHART_ROLLUPS, GROUP_ROLLUPS].map(
        (kind) => new RollupScheduler<unknown>(kind, options, report, this.#nowMs),
      );
      const found = findSegments(dataFolder);
      this.#clock = new FolderClock(
        dataFolder,
        found.findLast(({ header }) => header)?.header?.writtenUntilMs,
      );
      this.#takeOver(found);
    } catch (error) {
      this.#lock.close();
      throw error;
    }
    const ms = this.#clock.uncountedMs;
    if (Math.abs(ms) > CLOCK_TOLERANCE_MS) report({ type: 'time not counted', ms });
    this.sweep();
  }

  append(blocks: readonly PackedBlock[]): void {
    const appended = this.#append(blocks);
    for (const rollups of this.#rollups) rollups.countStored(this.#number, appended);
  }

  count(blocks: readonly PackedBlock[]): void {
    const opened = blocks.map((block) => new Block(block));
    for (const rollups of this.#rollups) rollups.countUnstored(opened);
  }

  /** The maintenance that must go on while nothing is written. It never throws. */
  sweep(): void {
    const steps = [
      () => this.#clock.saveIfDue(),
      () => this.#quarantineMarked(),
      () => this.#retention.deleteExpired(),
      () => this.#retireExpired(),
      ...this.#rollups.map((rollups) => () => rollups.sweep()),
      () => this.#freeSpace(0),
      () => this.report({ type: 'size', bytes: this.#folderBytes }),
    ];
    for (const step of steps) {
      try {
        step();
      } catch (error) {
        const reason = explain(error, this.options.dataFolder).message;
        this.report({ type: 'maintenance failed', reason });
      }
    }
  }

  close(): void {
    for (const rollups of this.#rollups) rollups.close();
    this.#segment?.close();
    this.#clock.save();
    this.#lock.close();
  }

  get #folderBytes(): number {
    return this.#retention.otherBytes + this.#retention.pendingBytes + this.#currentBytes;
  }

  /** The size of the files that are being written. */
  get #currentBytes(): number {
    const segmentBytes = this.#segment ? segmentSize(this.#segment.path) : 0;
    return this.#rollups.reduce((sum, { diskBytes }) => sum + diskBytes, segmentBytes);
  }

  #append(blocks: readonly PackedBlock[]): Appended {
    try {
      // A commit is on the disk twice for a while: in the log, and in the file.
      this.#freeSpace(2 * blocks.reduce((sum, block) => sum + sizeOf(block), 0));
      try {
        return this.#currentSegment().append(blocks);
      } catch (error) {
        if (!this.#segment) throw error;
        const { code = '', message } = error as NodeJS.ErrnoException;
        if (isDamage(error)) this.#quarantine(this.#segment.path, message);
        else if (code.startsWith('SQLITE_READONLY')) this.#retire();
        else throw error;
        return this.#currentSegment().append(blocks);
      }
    } catch (error) {
      throw explain(error, this.options.dataFolder);
    }
  }

  #takeOver(found: readonly FoundSegment[]): void {
    this.#retention.takeOver(found);
    for (const { path, damage } of found) if (damage) this.#quarantine(path, damage);
    const newest = found.at(-1);
    this.#number = newest?.number ?? 0;
    if (newest?.header?.format !== SEGMENT_FORMAT) return;
    try {
      this.#segment = new SegmentWriter(newest.path, this.options, this.report, this.#nowMs);
      this.#retention.finished.pop();
    } catch (error) {
      if (!isDamage(error)) throw error;
      this.#quarantine(newest.path, (error as Error).message);
    }
  }

  #currentSegment(): SegmentWriter {
    const { dataFolder, maxSegmentBytes, maxSegmentAgeMs, sync } = this.options;
    // SQLite would go on committing to a file that someone has deleted, and nobody could read it.
    if (this.#segment && !existsSync(this.#segment.path)) this.#retire();
    if (this.#segment) {
      const isYoung = this.#nowMs() - this.#segment.createdMs < maxSegmentAgeMs;
      const isSmall = this.#segment.sizeBytes < maxSegmentBytes;
      if ((isYoung && isSmall) || this.#segment.isEmpty) return this.#segment;
      this.#segment.finish();
      this.#retire();
    }
    // The folder is not recreated, since the lock file may have been removed with it.
    if (!existsSync(segmentsFolder(dataFolder))) {
      throw new StoreError(`${segmentsFolder(dataFolder)} has been removed. Start Spanline again.`);
    }
    const path = segmentPath(dataFolder, this.#number + 1);
    createSegment(path, this.#nowMs(), sync);
    this.#segment = new SegmentWriter(path, this.options, this.report, this.#nowMs);
    this.#number++;
    return this.#segment;
  }

  #retire(): void {
    if (!this.#segment) return;
    const { path, writtenUntilMs } = this.#segment;
    this.#segment.close();
    this.#segment = undefined;
    this.#retention.finished.push({ path, writtenUntilMs });
    this.#retention.measure();
  }

  #retireExpired(): void {
    const segment = this.#segment;
    const expiredMs = this.#nowMs() - this.options.retentionMs;
    if (!segment || segment.isEmpty || segment.writtenUntilMs > expiredMs) return;
    this.#retire();
    this.#retention.deleteExpired();
    // An empty successor, so that no number is used twice: readers know segments by their numbers.
    this.#currentSegment();
  }

  #freeSpace(incomingBytes: number): void {
    const { maxDiskBytes, maxSegmentBytes } = this.options;
    if (this.#retention.archiveBytes > maxDiskBytes * MAX_ARCHIVE_SHARE && incomingBytes > 0) {
      throw new StoreError(
        'Archived traces take nearly all of --max-disk. Raise it, or remove traces from the archive.',
      );
    }
    // A run with a higher limit, or one huge batch, can leave the current segment too large.
    if (this.#retention.archiveBytes + this.#currentBytes > maxDiskBytes && !this.#segment?.isEmpty)
      this.#retire();
    // The spare space is for checkpointing the log, and for starting the next segment.
    const spareBytes = Math.min(maxSegmentBytes, 16 * 1024 * 1024);
    this.#retention.freeSpace(
      this.#currentBytes + Math.min(incomingBytes + spareBytes, maxDiskBytes / 2),
    );
    if (
      this.#retention.undeletableBytes > maxDiskBytes * MAX_UNDELETABLE_SHARE &&
      incomingBytes > 0
    ) {
      throw new StoreError(
        'Old segments cannot be deleted, and take over half of --max-disk. Close the program that has them open, or check their permissions.',
      );
    }
  }

  #quarantineMarked(): void {
    for (const { path } of this.#retention.finished.concat(this.#segment ?? [])) {
      if (isMarkedDamaged(path)) this.#quarantine(path, 'a query has found it damaged');
    }
  }

  #quarantine(path: string, reason: string): void {
    if (path === this.#segment?.path) this.#retire();
    try {
      const movedTo = quarantine(this.options.dataFolder, path, this.#nowMs());
      this.report({ type: 'damaged', part: 'segment', path: movedTo, reason });
    } catch (error) {
      // Windows cannot move an open file. The marker has readers close it, and the next sweep try again.
      markDamaged(path);
      const failure = `Cannot quarantine ${path} yet: ${(error as Error).message}`;
      this.report({ type: 'maintenance failed', reason: failure });
    }
    this.#retention.measure();
  }
}

function explain(error: unknown, dataFolder: string): Error {
  const { code = '', message } = error as NodeJS.ErrnoException;
  const isFull = /^(SQLITE_FULL|ENOSPC|EDQUOT|SQLITE_IOERR_SHMSIZE)$/.test(code);
  if (isFull || message.includes('disk is full')) {
    return new StoreError(
      `The disk of ${dataFolder} is full. Free some of it, or lower --max-disk; writes then go on by themselves.`,
    );
  }
  return error as Error;
}
