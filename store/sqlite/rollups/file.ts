import { existsSync } from 'node:fs';
import { join } from 'node:path';
import Database from 'better-sqlite3';
import { StoreError } from '../../store';
import { checkFormat, type FileFormat, formatOf, isBlank, stampFormat } from '../database';
import { DamageError, isDamage } from '../segment/damage';

/** Raise the version with any change to the schema, the cells or the histogram's buckets. */
const FORMAT: FileFormat = {
  applicationId: 0x53704c52 /* "SpLR" */,
  version: 2,
  noun: 'file of rollups',
};

const SCHEMA = `
  CREATE TABLE counts (
    size INTEGER NOT NULL,
    part INTEGER NOT NULL,
    minute INTEGER NOT NULL,
    service TEXT NOT NULL,
    written_ms INTEGER NOT NULL,
    cells BLOB NOT NULL
  );
  CREATE UNIQUE INDEX counts_by_time ON counts (size, part, minute, service);
  CREATE INDEX counts_by_arrival ON counts (written_ms);

  -- Spans go into minutes only. These longer intervals have yet to be summed from their parts.
  CREATE TABLE stale (
    size INTEGER NOT NULL,
    minute INTEGER NOT NULL,
    changed_ms INTEGER NOT NULL,
    PRIMARY KEY (size, minute)
  ) WITHOUT ROWID;

  CREATE TABLE progress (
    segment INTEGER NOT NULL,
    block INTEGER NOT NULL,
    tail_prints BLOB NOT NULL
  );
  INSERT INTO progress VALUES (0, 0, x'');
`;

export function rollupsPath(dataFolder: string): string {
  return join(dataFolder, 'rollups.sqlite');
}

/** This file exists while damaged rollups are rebuilt, so that readers know their counts are partial. */
export function rebuildMarkerPath(path: string): string {
  return `${path}.rebuilding`;
}

/** Only a writer makes the file; until then a reader gets undefined. */
export function openRollups(path: string, access: 'read' | 'write'): Database.Database | undefined {
  if (access === 'read' && !existsSync(path)) return undefined;
  let database: Database.Database | undefined;
  try {
    database = new Database(path, { readonly: access === 'read' });
    if (isBlank(database)) {
      if (access === 'read') return void database.close();
      create(database);
    }
    checkFormat(database, path, FORMAT);
    // Lists of format 1 stay as they are: see cell-format.ts. An older Spanline must not meet newer ones.
    if (access === 'write' && formatOf(database) < FORMAT.version) stampFormat(database, FORMAT);
    return database;
  } catch (error) {
    database?.close();
    if (error instanceof StoreError) throw error;
    if (isDamage(error)) throw new DamageError(`${path} is damaged: ${(error as Error).message}.`);
    throw new StoreError(`Cannot ${access} ${path}: ${(error as Error).message}.`);
  }
}

function create(database: Database.Database): void {
  database.pragma('auto_vacuum = INCREMENTAL'); // so that deleting gives the space back
  database.transaction(() => {
    stampFormat(database, FORMAT);
    database.exec(SCHEMA);
  })();
}
