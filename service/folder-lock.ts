import { accessSync, closeSync, constants, mkdirSync, openSync } from 'node:fs';
import { join } from 'node:path';
import Database from 'better-sqlite3';
import { StartupError } from './startup-error';
import { type Explanation, explainShortage, textOf } from './system-errors';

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
  const path = join(dataFolder, lockName);
  let lock: Database.Database | undefined;
  try {
    mkdirSync(folder, { recursive: true });
    accessSync(dataFolder, constants.W_OK);
    accessSync(folder, constants.W_OK);
    lock = new Database(path, { timeout: 0 });
    lock.pragma('journal_mode = MEMORY');
    lock.exec('BEGIN EXCLUSIVE');
    return lock;
  } catch (error) {
    lock?.close();
    const { code, message } = error as NodeJS.ErrnoException;
    if (code === 'SQLITE_BUSY')
      throw new StartupError(`${refusal} Stop it, or pass another folder with --data.`);
    const isUnbuilt = code === 'ERR_DLOPEN_FAILED' || message.includes('bindings file');
    // Neither SQLite nor its loader says why a file did not open, so the system is asked.
    const cause = isUnbuilt || code === 'SQLITE_CANTOPEN' ? openError(path) : undefined;
    if (isUnbuilt && !explainShortage(cause))
      throw new StartupError(
        'SQLite is not built for this Node. Run "npm rebuild better-sqlite3".',
      );
    throw new StartupError(describeFolderError('write to', dataFolder, cause ?? error));
  }
}

function openError(path: string): unknown {
  try {
    closeSync(openSync(path, 'a'));
    return undefined;
  } catch (error) {
    return error;
  }
}

const PASS_ANOTHER = 'Pass another folder with --data';
const instead = (advice: string): string => `${advice}, or pass another folder with --data`;
const DISK_FULL = { cause: 'the disk is full', advice: instead('Free some of it') };
const NOT_A_FOLDER = { cause: 'a part of the path is a file', advice: PASS_ANOTHER };

const EXPLANATIONS: Readonly<Record<string, Explanation>> = {
  EROFS: { cause: 'the file system is read-only', advice: instead('Mount it for writing') },
  ENOSPC: DISK_FULL,
  SQLITE_FULL: DISK_FULL,
  EDQUOT: { cause: "this user's disk quota is used up", advice: instead('Raise the quota') },
  EIO: { cause: 'the disk reported an error', advice: instead('Check the disk') },
  ENOTDIR: NOT_A_FOLDER,
  EEXIST: NOT_A_FOLDER,
  ENOENT: { cause: 'it cannot be created there', advice: PASS_ANOTHER },
  ELOOP: { cause: 'its symbolic links form a loop', advice: instead('Correct them') },
  ENAMETOOLONG: { cause: 'the path is too long', advice: PASS_ANOTHER },
  ESTALE: { cause: 'its network mount is stale', advice: instead('Mount it again') },
};

/** An error that is not known here gets no advice, which could only be a guess. */
export function describeFolderError(
  doing: 'read' | 'write to',
  folder: string,
  error: unknown,
): string {
  const { code = '', message } = error as NodeJS.ErrnoException;
  const denied = {
    cause: 'permission denied',
    advice: instead(`Make it ${doing === 'read' ? 'readable' : 'writable'}`),
  };
  const known = /^(EACCES|EPERM|SQLITE_READONLY.*)$/.test(code) ? denied : EXPLANATIONS[code];
  const reason = explainShortage(error) ?? textOf(known) ?? message;
  return `Cannot ${doing} the data folder ${folder}: ${reason}.`;
}
