import type { Database, Statement } from 'better-sqlite3';
import { StoreError } from '../store';
import { DamageError } from './segment/damage';

/** What each of our SQLite files records in its header. */
export interface FileFormat {
  /** Four letters, in the field that SQLite keeps for telling applications' files apart. */
  readonly applicationId: number;
  readonly version: number;
  readonly noun: string;
}

/** A later Spanline has written the file. */
export class NewerFormatError extends StoreError {}

export function isBlank(database: Database): boolean {
  return database.prepare('SELECT 1 FROM sqlite_schema').get() === undefined;
}

export function stampFormat(database: Database, { applicationId, version }: FileFormat): void {
  database.pragma(`application_id = ${applicationId}`);
  database.pragma(`user_version = ${version}`);
}

export function formatOf(database: Database): number {
  return database.pragma('user_version', { simple: true }) as number;
}

export function checkFormat(database: Database, path: string, format: FileFormat): void {
  if (database.pragma('application_id', { simple: true }) !== format.applicationId) {
    throw new DamageError(`${path} is not a Spanline ${format.noun}.`);
  }
  const version = formatOf(database);
  if (version > format.version) {
    throw new NewerFormatError(
      `${path} has format ${version}, and this Spanline reads up to format ${format.version}. ` +
        'Upgrade Spanline, or pass another --data folder.',
    );
  }
}

export type Statements<Queries> = { readonly [Name in keyof Queries]: Statement };

export function prepareAll<Queries extends Record<string, string>>(
  database: Database,
  queries: Queries,
): Statements<Queries> {
  const prepared = Object.entries(queries).map(([name, sql]) => [name, database.prepare(sql)]);
  return Object.fromEntries(prepared);
}

const PAGE_BYTES = 4096;

/** Sets up the write-ahead log for a file's one writer, and keeps it smaller than the file's limit. */
export function useLog(database: Database, maxFileBytes: number, sync: boolean): void {
  database.pragma('journal_mode = WAL'); // a backup's files have no log
  // Either loses nothing when the process dies. With NORMAL, a power cut can undo the last commits.
  database.pragma(`synchronous = ${sync ? 'FULL' : 'NORMAL'}`);
  database.pragma(`fullfsync = ${sync ? 'ON' : 'OFF'}`); // without it, macOS does not wait
  const logPages = Math.max(8, Math.min(1000, Math.floor(maxFileBytes / 2 / PAGE_BYTES)));
  database.pragma(`wal_autocheckpoint = ${logPages}`);
  database.pragma(`journal_size_limit = ${2 * logPages * PAGE_BYTES}`);
}

/** Empties the log into the file, unless a query is still reading it: ingest never waits for one. */
export function emptyLog(database: Database): void {
  const timeoutMs = database.pragma('busy_timeout', { simple: true });
  database.pragma('busy_timeout = 0');
  try {
    database.pragma('wal_checkpoint(TRUNCATE)');
  } finally {
    database.pragma(`busy_timeout = ${timeoutMs}`);
  }
}

/**
 * The last connection to close would delete the log's two files, and a reader could not make them
 * again on a full disk. A connection that only reads does not, so one of those closes last.
 */
export function closeLeavingLog(database: Database, openReader: () => Database | undefined): void {
  let reader: Database | undefined;
  try {
    emptyLog(database);
  } catch {} // what is in the log is as safe there
  try {
    reader = openReader();
  } catch {}
  database.close();
  reader?.close();
}
