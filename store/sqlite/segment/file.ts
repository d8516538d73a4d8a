import { closeSync, fsyncSync, openSync, readdirSync, renameSync, rmSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import Database from 'better-sqlite3';
import { describeFolderError } from '../../../service/folder-lock';
import { StoreError } from '../../store';
import { checkFormat, type FileFormat, formatOf, stampFormat } from '../database';
import { DAMAGE_MARKER, DamageError, DELETION_MARKER, isDamage } from './damage';

/** Raise it with any change to the schema, the block layout or the terms. Older ones are only read. */
export const SEGMENT_FORMAT = 2;
const FORMAT: FileFormat = {
  applicationId: 0x53704c6e /* "SpLn" */,
  version: SEGMENT_FORMAT,
  noun: 'segment',
};

const SCHEMA = `
  CREATE TABLE segment (
    created_ms INTEGER NOT NULL,
    written_until_ms INTEGER NOT NULL DEFAULT 0,
    min_start_us INTEGER,
    max_start_us INTEGER
  );

  -- Bounds are kept apart from the bytes, so that choosing among blocks reads few pages.
  CREATE TABLE blocks (
    id INTEGER PRIMARY KEY,
    min_start_us INTEGER NOT NULL,
    max_start_us INTEGER NOT NULL,
    min_duration_us INTEGER NOT NULL,
    max_duration_us INTEGER NOT NULL
  );
  CREATE TABLE block_data (
    id INTEGER PRIMARY KEY,
    span_count INTEGER NOT NULL,
    checksum INTEGER NOT NULL,
    ids BLOB NOT NULL,
    deflated_body BLOB NOT NULL
  );

  -- The index from terms to blocks: see index/run.ts.
  CREATE TABLE term_runs (
    id INTEGER PRIMARY KEY,
    first_block INTEGER NOT NULL,
    block_bits INTEGER NOT NULL,
    page_bits INTEGER NOT NULL,
    entries INTEGER NOT NULL
  );
  CREATE TABLE term_pages (key INTEGER PRIMARY KEY, entries BLOB NOT NULL);

  -- Small writes, neither compressed nor indexed, until there are enough of them for a block.
  CREATE TABLE tail (
    id INTEGER PRIMARY KEY,
    span_count INTEGER NOT NULL,
    checksum INTEGER NOT NULL,
    ids BLOB NOT NULL,
    body BLOB NOT NULL
  );

  CREATE TABLE operations (
    service TEXT NOT NULL,
    name TEXT NOT NULL,
    kind INTEGER NOT NULL,
    PRIMARY KEY (service, name, kind)
  ) WITHOUT ROWID;
`;

export const SELECT_TAIL =
  'SELECT id, span_count AS spanCount, checksum, ids, body FROM tail ORDER BY id';

export function segmentsFolder(dataFolder: string): string {
  return join(dataFolder, 'segments');
}

export function segmentPath(dataFolder: string, number: number): string {
  return join(segmentsFolder(dataFolder), `${String(number).padStart(10, '0')}.sqlite`);
}

interface SegmentFile {
  readonly number: number;
  /** It is as good as gone, and waits only for its readers to close it. */
  readonly isMarkedDeleted: boolean;
  readonly isMarkedDamaged: boolean;
}

/** The numbers of a data folder's segments, oldest first. */
export function listSegments(dataFolder: string): number[] {
  return listSegmentFiles(dataFolder)
    .filter(({ isMarkedDeleted }) => !isMarkedDeleted)
    .map(({ number }) => number);
}

/** Oldest first. */
export function listSegmentFiles(dataFolder: string): SegmentFile[] {
  try {
    const names = new Set(readdirSync(segmentsFolder(dataFolder)));
    return [...names]
      .filter((name) => /^\d{10}\.sqlite$/.test(name))
      .sort()
      .map((name) => ({
        number: Number.parseInt(name, 10),
        isMarkedDeleted: names.has(name + DELETION_MARKER),
        isMarkedDamaged: names.has(name + DAMAGE_MARKER),
      }));
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') return [];
    throw new StoreError(describeFolderError('read', dataFolder, error));
  }
}

/** Made under another name and then renamed, so that no reader sees a file with half a schema. */
export function createSegment(path: string, createdMs: number, sync: boolean): void {
  const draft = `${path}.new`;
  for (const suffix of ['', '-journal', '-wal', '-shm']) rmSync(draft + suffix, { force: true });
  const database = new Database(draft);
  try {
    database.transaction(() => {
      stampFormat(database, FORMAT);
      database.exec(SCHEMA);
      database.prepare('INSERT INTO segment (created_ms) VALUES (?)').run(createdMs);
    })();
    database.pragma('journal_mode = WAL');
  } finally {
    database.close();
  }
  renameSync(draft, path);
  if (sync) flushToDisk(dirname(path));
}

/** Syncs a file's content, or a folder's entries. Windows cannot do the second, and need not. */
export function flushToDisk(path: string): void {
  const isFolder = statSync(path).isDirectory();
  if (isFolder && process.platform === 'win32') return;
  const handle = openSync(path, isFolder ? 'r' : 'r+');
  try {
    fsyncSync(handle);
  } finally {
    closeSync(handle);
  }
}

interface Header {
  readonly format: number;
  /** No span in the segment arrived after this, by the folder's clock. */
  readonly writtenUntilMs: number;
}

export interface FoundSegment extends SegmentFile {
  readonly path: string;
  /** Missing if it is damaged or marked as deleted. */
  readonly header?: Header;
  readonly damage?: string;
}

/** Reads the header of each segment, oldest first. It changes nothing, and refuses a newer format. */
export function findSegments(dataFolder: string): FoundSegment[] {
  return listSegmentFiles(dataFolder).map((file) => {
    const path = segmentPath(dataFolder, file.number);
    try {
      return { ...file, path, header: file.isMarkedDeleted ? undefined : headerOf(path) };
    } catch (error) {
      if (!isDamage(error)) throw error;
      return { ...file, path, damage: (error as Error).message };
    }
  });
}

function headerOf(path: string): Header {
  const database = openSegment(path, 'read');
  try {
    const time = database
      .prepare('SELECT max(created_ms, written_until_ms) FROM segment')
      .pluck()
      .get();
    if (typeof time !== 'number')
      throw new DamageError(`${path} does not say when it was written.`);
    return { format: formatOf(database), writtenUntilMs: time };
  } finally {
    database.close();
  }
}

export function openSegment(path: string, access: 'read' | 'write'): Database.Database {
  let database: Database.Database | undefined;
  try {
    database = new Database(path, { readonly: access === 'read', fileMustExist: true });
    checkFormat(database, path, FORMAT);
    database.pragma(`cache_size = ${access === 'read' ? -1024 : -8192}`); // KiB
    return database;
  } catch (error) {
    database?.close();
    if (error instanceof StoreError) throw error;
    if (isDamage(error)) throw new DamageError(`${path} is damaged: ${(error as Error).message}.`);
    throw new StoreError(
      `Cannot ${access} the segment ${path}: ${(error as Error).message}. ` +
        'Check its permissions, or move it out of the data folder.',
    );
  }
}
