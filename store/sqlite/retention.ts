import { readdirSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import type { StoreListener } from '../store';
import { archivePath } from './archive';
import { damagedFolder, removeSegment } from './segment/damage';
import { segmentsFolder } from './segment/file';

export interface RetentionOptions {
  readonly dataFolder: string;
  readonly maxDiskBytes: number;
  /** How long after its arrival a span is kept. */
  readonly retentionMs: number;
}

/** A segment that is no longer written. */
interface FinishedSegment {
  readonly path: string;
  /** No span in it arrived after this. The spans' own times play no part. */
  readonly writtenUntilMs: number;
}

const DISK_BLOCK_BYTES = 4096;

/** Deletes whole files, oldest arrival first, so that space really comes back. */
export class Retention {
  /** Oldest first. */
  finished: FinishedSegment[] = [];
  /** The size of the archive, which is never deleted. */
  archiveBytes = 0;
  /** The size of all but the segment that is being written. */
  otherBytes = 0;

  constructor(
    private readonly options: RetentionOptions,
    private readonly report: StoreListener,
  ) {}

  /** Reads the sizes from the disk, since people and other processes change the folder too. */
  measure(): void {
    this.finished = this.finished.filter(({ path }) => sizeOf(path) > 0);
    this.archiveBytes = sizeOf(archivePath(this.options.dataFolder));
    const sizes = [
      ...this.finished.map(({ path }) => segmentSize(path)),
      ...this.#damagedFiles().map(sizeOf),
    ];
    this.otherBytes = sizes.reduce((sum, bytes) => sum + bytes, this.archiveBytes);
  }

  deleteExpired(nowMs: number): void {
    const expiredMs = nowMs - this.options.retentionMs;
    for (const { path, writtenUntilMs } of this.finished) {
      if (writtenUntilMs <= expiredMs) this.#delete(path, 'retention');
    }
    for (const path of this.#damagedFiles()) {
      if (Number(/(\d+)-[^\\/]*$/.exec(path)?.[1]) <= expiredMs) this.#delete(path, 'retention');
    }
    this.measure();
  }

  /** Deletes until `bytes` more would fit, or nothing is left to delete. Damaged files go first. */
  freeSpace(bytes: number): void {
    if (this.otherBytes + bytes <= this.options.maxDiskBytes) return;
    this.measure();
    for (const path of [...this.#damagedFiles(), ...this.finished.map((each) => each.path)]) {
      if (this.otherBytes + bytes <= this.options.maxDiskBytes) break;
      this.otherBytes -= segmentSize(path);
      this.#delete(path, 'max_disk');
    }
    this.measure();
  }

  /** Deletes the files that a crash left behind while a segment was being created or deleted. */
  deleteLeftovers(): void {
    const folder = segmentsFolder(this.options.dataFolder);
    const names = new Set(readdirSync(folder));
    for (const name of names) {
      const [, segment, ending] =
        /^(\d{10}\.sqlite)(-wal|-shm|\.damaged|\.new.*)$/.exec(name) ?? [];
      if (ending && (ending.startsWith('.new') || !names.has(segment)))
        rmSync(join(folder, name), { force: true });
    }
  }

  #delete(path: string, cause: 'retention' | 'max_disk'): void {
    removeSegment(path);
    this.report({ type: 'deleted', cause, path });
  }

  #damagedFiles(): string[] {
    const folder = damagedFolder(this.options.dataFolder);
    const names = statSync(folder, { throwIfNoEntry: false }) ? readdirSync(folder).sort() : [];
    return names
      .filter((name) => /^\d+-\d{10}\.sqlite(-wal)?$/.test(name))
      .map((name) => join(folder, name));
  }
}

export function segmentSize(path: string): number {
  return sizeOf(path) + sizeOf(`${path}-wal`) + sizeOf(`${path}-shm`);
}

function sizeOf(path: string): number {
  const size = statSync(path, { throwIfNoEntry: false })?.size ?? 0;
  return Math.ceil(size / DISK_BLOCK_BYTES) * DISK_BLOCK_BYTES;
}
