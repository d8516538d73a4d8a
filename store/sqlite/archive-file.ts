import { existsSync } from 'node:fs';
import { join } from 'node:path';
import Database from 'better-sqlite3';
import { StoreError } from '../store';
import { checkFormat, type FileFormat, isBlank, stampFormat } from './database';
import { DamageError, isDamage } from './segment/damage';

/** Raise the version with any change to the schema or the block layout. */
export const FORMAT: FileFormat = {
  applicationId: 0x53704c41 /* "SpLA" */,
  version: 2,
  noun: 'archive',
};
/** How long to wait for another process's commit. */
const BUSY_TIMEOUT_MS = 10_000;
/** Rewriting this much holds the lock for far less than that. */
const MAX_REWRITTEN_BYTES = 256 * 1024 ** 2;

const SCHEMA = `
  CREATE TABLE blocks (
    id INTEGER PRIMARY KEY,
    span_count INTEGER NOT NULL,
    ids BLOB NOT NULL,
    deflated_body BLOB NOT NULL
  );
  CREATE TABLE spans (
    trace_id TEXT NOT NULL,
    span_id TEXT NOT NULL,
    block_id INTEGER NOT NULL,
    PRIMARY KEY (trace_id, span_id, block_id)
  ) WITHOUT ROWID;
`;

export function archivePath(dataFolder: string): string {
  return join(dataFolder, 'archive.sqlite');
}

/**
 * Only a writer makes the file; until then a reader gets undefined. Writes are rare, so it keeps
 * SQLite's rollback journal: at rest it is one file, and each commit is synced.
 */
export function openArchive(path: string, access: 'read' | 'write'): Database.Database | undefined {
  if (access === 'read' && !existsSync(path)) return undefined;
  let database: Database.Database | undefined;
  try {
    // Never read-only, or it could not roll back what a killed process left half done.
    database = new Database(path, { timeout: BUSY_TIMEOUT_MS });
    database.pragma('synchronous = EXTRA');
    if (access === 'write') {
      // It takes effect only on a file that is new: see `shrink` for the others.
      database.pragma('auto_vacuum = FULL');
      database.transaction(createIfBlank).immediate(database);
    }
    if (isBlank(database)) {
      database.close();
      return undefined;
    }
    checkFormat(database, path, FORMAT);
    return database;
  } catch (error) {
    database?.close();
    throw archiveError(access, path, error);
  }
}

export function archiveError(access: 'read' | 'write', path: string, error: unknown): StoreError {
  if (error instanceof StoreError && !isDamage(error)) return error;
  const { message } = error as Error;
  if (isDamage(error)) {
    return new DamageError(
      `The archive ${path} is damaged: ${message.replace(/\.$/, '')}. Move it out of the data folder to start a new one.`,
    );
  }
  const advice =
    access === 'read'
      ? 'Check its permissions, or move it out of the data folder.'
      : 'Check that the data folder is writable and its disk has room.';
  return new StoreError(`Cannot ${access} the archive ${path}: ${message}. ${advice}`);
}

function createIfBlank(database: Database.Database): void {
  if (!isBlank(database)) return;
  stampFormat(database, FORMAT);
  database.exec(SCHEMA);
}

/**
 * Gives free pages back, since the file's size counts toward `--max-disk`. With `auto_vacuum`, each
 * commit does that. A file that was made without it has to be rewritten once.
 */
export function shrink(database: Database.Database): void {
  const read = (name: string): number => database.pragma(name, { simple: true }) as number;
  const usedBytes = (read('page_count') - read('freelist_count')) * read('page_size');
  if (read('auto_vacuum') !== 0 || usedBytes > MAX_REWRITTEN_BYTES) return;
  try {
    database.exec('PRAGMA auto_vacuum = FULL; VACUUM');
  } catch {} // the disk may have no room for the copy, and later traces reuse the pages
}
