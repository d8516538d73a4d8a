import { existsSync, mkdirSync, readdirSync, renameSync, rmSync } from 'node:fs';
import { basename, join } from 'node:path';
import Database from 'better-sqlite3';
import { StoreError } from '../store';
import { alertsPath, openAlerts } from './alerts/file';
import { archivePath, openArchive } from './archive-file';
import { groupsPath, openGroups } from './groups/file';
import { openRollups, rollupsPath } from './rollups/file';
import { isDamage } from './segment/damage';
import {
  flushToDisk,
  listSegments,
  openSegment,
  segmentPath,
  segmentsFolder,
} from './segment/file';

/** Copies in one step, from one snapshot: between steps, another process's commit would restart it. */
const ALL_PAGES = { progress: () => 2 ** 31 - 1 };

type Open = (path: string, access: 'read') => Database.Database | undefined;

interface Backup {
  readonly segments: number;
  /** The files that are too damaged to be opened, and so are not in the copy. */
  readonly leftOut: string[];
}

/**
 * Copies a data folder as it was at one moment, while it is being written. The newest segment is
 * copied first, and the others can no longer change.
 */
export async function backUp(dataFolder: string, target: string): Promise<Backup> {
  if (!existsSync(segmentsFolder(dataFolder))) {
    throw new StoreError(`${dataFolder} is not a data folder. Name the server's with --data.`);
  }
  const draft = join(target, 'unfinished');
  try {
    mkdirSync(target, { recursive: true });
    if (readdirSync(target).length > 0)
      throw new StoreError(`${target} is not empty. Name a new folder.`);
    mkdirSync(draft);
  } catch (error) {
    throw failure(target, error);
  }
  const leftOut: string[] = [];
  const copyUnlessDamaged = async (path: string, folder: string, open: Open): Promise<void> => {
    const copyPath = join(folder, basename(path));
    let source: Database.Database | undefined;
    try {
      source = open(path, 'read');
      if (source) await copy(source, copyPath);
    } catch (error) {
      if (isDamage(error)) leftOut.push(path);
      else if (source || existsSync(path)) throw error; // otherwise it was deleted meanwhile
      for (const suffix of ['', '-journal', '-wal', '-shm'])
        rmSync(copyPath + suffix, { force: true });
    }
  };
  try {
    // The rollups go first, so that they count no span which the copy lacks.
    await copyUnlessDamaged(rollupsPath(dataFolder), target, openRollups);
    await copyUnlessDamaged(groupsPath(dataFolder), target, openGroups);
    const numbers = listSegments(dataFolder);
    // The newest segment, and then from the oldest, which retention is about to delete.
    for (const number of [...numbers.slice(-1), ...numbers.slice(0, -1)]) {
      await copyUnlessDamaged(segmentPath(dataFolder, number), draft, openSegment);
    }
    await copyUnlessDamaged(archivePath(dataFolder), target, openArchive);
    await copyUnlessDamaged(alertsPath(dataFolder), target, openAlerts);
    // The rename comes last, so that a partial copy cannot be mistaken for a backup.
    renameSync(draft, segmentsFolder(target));
    flushToDisk(target);
    return { segments: listSegments(target).length, leftOut };
  } catch (error) {
    for (const name of readdirSync(target))
      rmSync(join(target, name), { recursive: true, force: true });
    throw failure(target, error);
  }
}

async function copy(source: Database.Database, path: string): Promise<void> {
  await source.backup(path, ALL_PAGES).finally(() => source.close());
  // Without a write-ahead log it is one file, which can be read from read-only storage.
  const copied = new Database(path);
  try {
    copied.pragma('journal_mode = DELETE');
  } finally {
    copied.close();
  }
  flushToDisk(path);
}

function failure(target: string, error: unknown): StoreError {
  if (error instanceof StoreError) return error;
  return new StoreError(`Cannot make the backup in ${target}: ${(error as Error).message}.`);
}
