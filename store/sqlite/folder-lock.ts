import { accessSync, constants, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import Database from 'better-sqlite3';
import { StoreError } from '../store';
import { folderError } from './folder-error';
import { segmentsFolder } from './segment/file';

/**
 * Creates the data folder and makes this the only writer in it. The lock is SQLite's, so the
 * system releases it when the process dies, and there is never a stale one to remove.
 */
export function lockFolder(dataFolder: string): { close(): void } {
  let lock: Database.Database | undefined;
  try {
    mkdirSync(segmentsFolder(dataFolder), { recursive: true });
    accessSync(dataFolder, constants.W_OK);
    accessSync(segmentsFolder(dataFolder), constants.W_OK);
    lock = new Database(join(dataFolder, 'writer.lock'), { timeout: 0 });
    lock.pragma('journal_mode = MEMORY');
    lock.exec('BEGIN EXCLUSIVE');
    return lock;
  } catch (error) {
    lock?.close();
    if ((error as NodeJS.ErrnoException).code !== 'SQLITE_BUSY') {
      throw folderError('write to', dataFolder, error);
    }
    throw new StoreError(
      `Another Spanline is writing to the data folder ${dataFolder}. ` +
        'Stop it, or pass another folder with --data.',
    );
  }
}
