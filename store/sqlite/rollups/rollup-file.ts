import type { Database } from 'better-sqlite3';
import { SIZES } from '../../charts/intervals';
import { closeLeavingLog, emptyLog, prepareAll, type Statements, useLog } from '../database';
import { DamageError } from '../segment/damage';

/** How far the segments have been counted. */
export interface Progress {
  readonly segment: number;
  /** That segment's blocks up to this one. */
  readonly block: number;
  /** And these spans, which were in its tail and may be in later blocks by now. */
  readonly tailFingerprints: readonly number[];
}

/** An interval is summed once it is over and has had no late span for this long. */
const QUIET_MS = 5000;

const QUERIES = {
  progress: 'SELECT segment, block, tail_prints AS fingerprints FROM progress',
  setProgress: 'UPDATE progress SET segment = ?, block = ?, tail_prints = ?',
  markStale: 'INSERT OR REPLACE INTO stale VALUES (?, ?, ?)',
  keepStale: 'INSERT OR IGNORE INTO stale VALUES (?, ?, 0)',
  nextStale: `
    SELECT size, minute FROM stale
    WHERE minute + size <= @wallMs / 60000 AND changed_ms NOT BETWEEN @nowMs - ${QUIET_MS} AND @nowMs
    ORDER BY size, minute LIMIT 1`,
  unmarkStale: 'DELETE FROM stale WHERE size = ? AND minute = ?',
  restampFuture: 'UPDATE counts SET written_ms = @nowMs WHERE written_ms > @nowMs',
  deleteExpired: 'DELETE FROM counts WHERE written_ms <= ?',
  deleteOldest: `
    DELETE FROM counts WHERE rowid IN (SELECT rowid FROM counts ORDER BY written_ms LIMIT 1)`,
  usedBytes: `
    SELECT (page_count - freelist_count) * page_size
    FROM pragma_page_count, pragma_freelist_count, pragma_page_size`,
};

/**
 * What the writers of all rollups share: their progress, the summing of longer intervals, and their
 * bounds. A subclass knows the cells. Its table `counts` has a column `written_ms`.
 */
export abstract class RollupFile<List> {
  /** The rows deleted for each cause, until the owner reports them and sets these to 0. */
  readonly deletedRows = { retention: 0, max_disk: 0 };
  protected readonly database: Database;
  readonly #sql: Statements<typeof QUERIES>;

  constructor(
    private readonly path: string,
    private readonly maxBytes: number,
    private readonly open: (path: string, access: 'read' | 'write') => Database | undefined,
  ) {
    this.database = open(path, 'write') as Database;
    this.#sql = this.prepare(QUERIES);
    // What a power cut undoes here is counted again from the segments.
    this.#closeIfThrows(() => useLog(this.database, maxBytes / 4, false));
  }

  /** Adds counts to those of their minute, and returns that. */
  protected abstract saveList(list: List, nowMs: number): number;
  /** Replaces the rows of one interval with the sums of its parts. */
  protected abstract sumInterval(size: number, minute: number, partSize: number): void;
  /** Is called after rows of `counts` were deleted. */
  protected deleteUnused(): void {}

  protected prepare<Queries extends Record<string, string>>(queries: Queries): Statements<Queries> {
    return this.#closeIfThrows(() => prepareAll(this.database, queries));
  }

  progress(): Progress {
    const row = this.#sql.progress.get() as
      | { segment: number; block: number; fingerprints: Buffer }
      | undefined;
    if (!row) throw new DamageError(`${this.path} does not say what it has counted.`);
    const tailFingerprints = Array.from({ length: row.fingerprints.length >> 2 }, (_, index) =>
      row.fingerprints.readInt32LE(index * 4),
    );
    return { segment: row.segment, block: row.block, tailFingerprints };
  }

  /** Saves counts and progress in one commit, so that after a crash no span is lost or counted twice. */
  save(lists: Iterable<List>, progress: Progress, nowMs: number): void {
    const { segment, block, tailFingerprints } = progress;
    const fingerprints = Buffer.alloc(tailFingerprints.length * 4);
    for (const [index, fingerprint] of tailFingerprints.entries())
      fingerprints.writeInt32LE(fingerprint, index * 4);
    this.#commit(() => {
      const minutes = new Set<number>();
      for (const list of lists) minutes.add(this.saveList(list, nowMs));
      for (const minute of minutes) {
        for (const size of SIZES.slice(1))
          this.#sql.markStale.run(size, minute - (minute % size), nowMs);
      }
      this.#sql.setProgress.run(segment, block, fingerprints);
    });
    this.#shrink();
  }

  /**
   * Sums one longer interval from its parts. Returns false if none is due.
   * @param nowMs by the folder's clock, which stamps changes; the spans' minutes go by `wallMs`
   */
  sumOne(wallMs: number, nowMs = wallMs): boolean {
    const due = this.#sql.nextStale.get({ wallMs, nowMs }) as
      | { size: number; minute: number }
      | undefined;
    if (!due) return false;
    const { size, minute } = due;
    this.#commit(() => {
      this.sumInterval(size, minute, SIZES[SIZES.indexOf(size) - 1]);
      this.#sql.unmarkStale.run(size, minute);
      // The enclosing interval is stale already, unless the clock has been set back.
      const outer = SIZES[SIZES.indexOf(size) + 1];
      if (outer) this.#sql.keepStale.run(outer, minute - (minute % outer));
    });
    return true;
  }

  /** Expires counts by their time of arrival, like the segments. */
  deleteExpired(nowMs: number, retentionMs: number): void {
    this.#sql.restampFuture.run({ nowMs }); // from a wrong clock, and they would never expire
    const { changes } = this.#sql.deleteExpired.run(Math.max(0, nowMs - retentionMs));
    this.deletedRows.retention += changes;
    if (changes > 0) this.deleteUnused();
    this.#shrink(changes > 0);
  }

  close(): void {
    closeLeavingLog(this.database, () => this.open(this.path, 'read'));
  }

  /** Deletes the oldest while the file is past its bound, and gives the space back. */
  #shrink(hasFreed = false): void {
    // The last quarter is for the log.
    const isTooLarge = (): boolean =>
      (this.#sql.usedBytes.pluck().get() as number) > 0.75 * this.maxBytes;
    const wasTooLarge = isTooLarge();
    if (!wasTooLarge && !hasFreed) return;
    this.#commit(() => {
      while (isTooLarge() && this.#sql.deleteOldest.run().changes > 0) {
        this.deletedRows.max_disk++;
        this.deleteUnused();
      }
      this.database.exec('PRAGMA incremental_vacuum');
    });
    emptyLog(this.database);
  }

  #commit(write: () => void): void {
    this.database.transaction(write).immediate();
  }

  #closeIfThrows<Result>(work: () => Result): Result {
    try {
      return work();
    } catch (error) {
      this.database.close();
      throw error;
    }
  }
}
