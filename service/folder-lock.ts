import { accessSync, constants, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import Database from 'better-sqlite3';
import { StartupError } from './startup-error';

/**
 * Creates a folder in the data folder, and makes this its only writer. The lock is SQLite's, so the
 * system releases it when the process dies, and there is never a stale one to remove.
 */
export function lockFolder(
  dataFolder: string,
  folder: string,
  lockName: string,
  refusal: string,
): { close(): void } {
  let lock: Database.Database | undefined;
  try {
    mkdirSync(folder, { recursive: true });
    accessSync(dataFolder, constants.W_OK);
    accessSync(folder, constants.W_OK);
    lock = new Database(join(dataFolder, lockName), { timeout: 0 });
    lock.pragma('journal_mode = MEMORY');
    lock.exec('BEGIN EXCLUSIVE');
    return lock;
  } catch (error) {
    lock?.close();
    const { code, message } = error as NodeJS.ErrnoException;
    if (code === 'SQLITE_BUSY')
      throw new StartupError(`${refusal} Stop it, or pass another folder with --data.`);
    if (code !== 'ERR_DLOPEN_FAILED' && !message.includes('bindings file'))
      throw new StartupError(describeFolderError('write to', dataFolder, error));
    throw new StartupError('SQLite is not built for this Node. Run "npm rebuild better-sqlite3".');
  }
}

const CAUSES: Record<string, string> = {
  EACCES: 'permission denied',
  EPERM: 'permission denied',
  EROFS: 'the file system is read-only',
  ENOSPC: 'the disk is full',
  ENOTDIR: 'a part of the path is a file',
  EEXIST: 'a part of the path is a file',
  ENOENT: 'it cannot be created there',
};

export function describeFolderError(
  doing: 'read' | 'write to',
  folder: string,
  error: unknown,
): string {
  const { code = '', message } = error as NodeJS.ErrnoException;
  return (
    `Cannot ${doing} the data folder ${folder}: ${CAUSES[code] ?? message}. ` +
    `Make it ${doing === 'read' ? 'readable' : 'writable'}, or pass another folder with --data.`
  );
}
