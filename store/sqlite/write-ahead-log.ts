import type { Database } from 'better-sqlite3';

const PAGE_BYTES = 4096;

/** Sets up a file's one writer, with a log that stays smaller than the file may get. */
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
