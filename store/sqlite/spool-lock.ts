import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import Database from 'better-sqlite3';
import { StoreError } from '../store';
import { folderError } from './folder-error';

export function lockSpool(dataFolder: string, folder: string): { close(): void } {
  let lock: Database.Database | undefined;
  try {
    mkdirSync(folder, { recursive: true });
    lock = new Database(join(folder, 'agent.lock'), { timeout: 0 });
    lock.pragma('journal_mode = MEMORY');
    lock.exec('BEGIN EXCLUSIVE');
    return lock;
  } catch (error) {
    lock?.close();
    if ((error as NodeJS.ErrnoException).code !== 'SQLITE_BUSY')
      throw folderError('write to', dataFolder, error);
    throw new StoreError(
      `Another agent has its spool in the data folder ${dataFolder}. Stop it, or pass another folder with --data.`,
    );
  }
}
