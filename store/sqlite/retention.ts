import { readdirSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import type { StoreListener } from '../store';
import { archivePath } from './archive-file';
import { damagedFolder, markDeleted, removeSegment } from './segment/damage';
import { type FoundSegment, segmentsFolder } from './segment/file';

export interface RetentionOptions {
  readonly dataFolder: string;
  readonly maxDiskBytes: number;
  /** How long after its arrival a span is kept. */
  readonly retentionMs: number;
}

/** A segment that is no longer written. */
interface FinishedSegment {
  readonly path: string;
  /** No span in it arrived after this, by the folder's clock. The spans' own times play no part. */
  readonly writtenUntilMs: number;
}

type Cause = 'retention' | 'max_disk';

/** A deletion that has failed, as on Windows while a reader has the file open. */
interface PendingDeletion {
  readonly cause: Cause;
  readonly sinceMs: number;
}

const DISK_BLOCK_BYTES = 4096;
/** An idle reader closes a marked file within a second, and a busy one when its query ends. */
const CLOSE_WITHIN_MS = 60_000;

/** Deletes whole files, oldest arrival first, so that space really comes back. */
export class Retention {
  /** Oldest first. */
  finished: FinishedSegment[] = [];
  /** The size of the archive, which is never deleted. */
  archiveBytes = 0;
  /** The size of all but the segment that is being written, and the files that wait to be deleted. */
  otherBytes = 0;
  /** By path. Their space counts as free, or one open file would have all the newer ones deleted. */
  readonly #pending = new Map<string, PendingDeletion>();

  constructor(
    private readonly options: RetentionOptions,
    private readonly report: StoreListener,
    private readonly nowMs: () => number,
  ) {}

  /** The size of the files that wait to be deleted. */
  get pendingBytes(): number {
    return [...this.#pending.keys()].reduce((sum, path) => sum + segmentSize(path), 0);
  }

  /** The size of those that no query can still be holding. */
  get undeletableBytes(): number {
    return [...this.#pending]
      .filter(([, deletion]) => this.#isOverdue(deletion))
      .reduce((sum, [path]) => sum + segmentSize(path), 0);
  }

  /** Takes on the segments that an earlier writer has left, and finishes its deletions. */
  takeOver(found: readonly FoundSegment[]): void {
    const nowMs = this.nowMs();
    let nextMs = nowMs;
    for (const { path, header, isMarkedDeleted } of found.toReversed()) {
      // A time in the future comes from a wrong clock. The segment is no younger than the next.
      if (header && header.writtenUntilMs <= nowMs) nextMs = header.writtenUntilMs;
      if (isMarkedDeleted) this.#delete(path, 'retention');
      else this.finished.unshift({ path, writtenUntilMs: nextMs });
    }
    this.#deleteLeftovers();
  }

  /** Reads the sizes from the disk, since people and other processes change the folder too. */
  measure(): void {
    this.finished = this.finished.filter(
      ({ path }) => !this.#pending.has(path) && sizeOf(path) > 0,
    );
    this.archiveBytes = sizeOf(archivePath(this.options.dataFolder));
    const sizes = [
      ...this.finished.map(({ path }) => segmentSize(path)),
      ...this.#damagedFiles().map(sizeOf),
    ];
    this.otherBytes = sizes.reduce((sum, bytes) => sum + bytes, this.archiveBytes);
  }

  deleteExpired(): void {
    const expiredMs = this.nowMs() - this.options.retentionMs;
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
    for (const [path, { cause }] of this.#pending) this.#delete(path, cause);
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
  #deleteLeftovers(): void {
    const folder = segmentsFolder(this.options.dataFolder);
    const names = new Set(readdirSync(folder));
    for (const name of names) {
      const [, segment, ending] =
        /^(\d{10}\.sqlite)(-wal|-shm|\.damaged|\.deleted|\.new.*)$/.exec(name) ?? [];
      if (ending && (ending.startsWith('.new') || !names.has(segment)))
        rmSync(join(folder, name), { force: true });
    }
  }

  /** Never throws. If the file cannot be deleted now, `freeSpace` tries again. */
  #delete(path: string, cause: Cause): void {
    try {
      removeSegment(path);
      this.#pending.delete(path);
      this.report({ type: 'deleted', cause, path });
    } catch (error) {
      const deletion = this.#pending.get(path) ?? { cause, sinceMs: this.nowMs() };
      this.#pending.set(path, deletion);
      markDeleted(path);
      if (!this.#isOverdue(deletion)) return;
      const reason = `Cannot delete ${path}: ${(error as Error).message}`;
      this.report({ type: 'maintenance failed', reason });
    }
  }

  #isOverdue({ sinceMs }: PendingDeletion): boolean {
    return this.nowMs() - sinceMs >= CLOSE_WITHIN_MS;
  }

  #damagedFiles(): string[] {
    const folder = damagedFolder(this.options.dataFolder);
    const names = statSync(folder, { throwIfNoEntry: false }) ? readdirSync(folder).sort() : [];
    return names
      .filter((name) => /^\d+-\d{10}\.sqlite(-wal)?$/.test(name))
      .map((name) => join(folder, name))
      .filter((path) => !this.#pending.has(path));
  }
}

export function segmentSize(path: string): number {
  return sizeOf(path) + sizeOf(`${path}-wal`) + sizeOf(`${path}-shm`);
}

function sizeOf(path: string): number {
  const size = statSync(path, { throwIfNoEntry: false })?.size ?? 0;
  return Math.ceil(size / DISK_BLOCK_BYTES) * DISK_BLOCK_BYTES;
}
