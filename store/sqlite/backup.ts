import { existsSync, mkdirSync, readdirSync, renameSync, rmSync } from 'node:fs';
import { basename, join } from 'node:path';
import Database from 'better-sqlite3';
import { StoreError } from '../store';
import {
  flushToDisk,
  listSegments,
  openSegment,
  segmentPath,
  segmentsFolder,
} from './segment/file';

/** In one step, and so from one snapshot: between steps, another process's commit would restart it. */
const ALL_PAGES = { progress: () => 2 ** 31 - 1 };

/**
 * Copies a data folder as it was at one moment, while it is being written. The newest segment is
 * copied first, and the others can no longer change. Returns the number of segments.
 */
export async function backUp(dataFolder: string, target: string): Promise<number> {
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
  try {
    const numbers = listSegments(dataFolder);
    // Then the oldest, which retention is about to delete.
    for (const number of [...numbers.slice(-1), ...numbers.slice(0, -1)]) {
      await copySegment(segmentPath(dataFolder, number), draft);
    }
    const archive = join(dataFolder, 'archive.sqlite');
    if (existsSync(archive)) await copy(new Database(archive), join(target, basename(archive)));
    // Until now, nothing could take it for a whole backup.
    renameSync(draft, segmentsFolder(target));
    flushToDisk(target);
    return listSegments(target).length;
  } catch (error) {
    for (const name of readdirSync(target))
      rmSync(join(target, name), { recursive: true, force: true });
    throw failure(target, error);
  }
}

async function copySegment(path: string, folder: string): Promise<void> {
  let source: Database.Database;
  try {
    source = openSegment(path, 'read');
  } catch (error) {
    if (existsSync(path)) throw error;
    return; // deleted meanwhile
  }
  await copy(source, join(folder, basename(path)));
}

async function copy(source: Database.Database, path: string): Promise<void> {
  await source.backup(path, ALL_PAGES).finally(() => source.close());
  // Without a log it is one file, which can be read where nothing may be written.
  const copied = new Database(path);
  copied.pragma('journal_mode = DELETE');
  copied.close();
  flushToDisk(path);
}

function failure(target: string, error: unknown): StoreError {
  if (error instanceof StoreError) return error;
  return new StoreError(`Cannot make the backup in ${target}: ${(error as Error).message}.`);
}
