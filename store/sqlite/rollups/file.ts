import { existsSync } from 'node:fs';
import { join } from 'node:path';
import Database from 'better-sqlite3';
import { DecodeError } from '../../../proto/decode-error';
import type { Intervals } from '../../charts/intervals';
import { StoreError } from '../../store';
import { checkFormat, type FileFormat, formatOf, isBlank, stampFormat } from '../database';
import { DamageError, isDamage, markDamaged } from '../segment/damage';

/** Its `schema` makes the table `counts`, and any others of its own. */
export type RollupFormat = FileFormat & { readonly schema: string; readonly pageBytes?: number };

/** Raise the version with any change to the schema, the cells or the histogram's buckets. */
const FORMAT: RollupFormat = {
  applicationId: 0x53704c52 /* "SpLR" */,
  version: 2,
  noun: 'file of rollups',
  schema: `
  CREATE TABLE counts (
    size INTEGER NOT NULL,
    part INTEGER NOT NULL,
    minute INTEGER NOT NULL,
    service TEXT NOT NULL,
    written_ms INTEGER NOT NULL,
    cells BLOB NOT NULL
  );
  CREATE UNIQUE INDEX counts_by_time ON counts (size, part, minute, service);`,
};

const SHARED_SCHEMA = `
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

export const STALE_QUERY =
  'SELECT minute FROM stale WHERE size = ? AND minute >= ? AND minute < ? ORDER BY minute';

/** What `cover` asks of a file. */
export function staleIn(sql: { stale: Database.Statement }): (run: Intervals) => number[] {
  return (run) => sql.stale.pluck().all(run.size, run.fromMinute, run.toMinute) as number[];
}

export function rollupsPath(dataFolder: string): string {
  return join(dataFolder, 'rollups.sqlite');
}

/** This file exists while rollups are rebuilt, so that readers know their counts are partial. */
export function rebuildMarkerPath(path: string): string {
  return `${path}.rebuilding`;
}

export function openRollups(path: string, access: 'read' | 'write'): Database.Database | undefined {
  return openRollupFile(path, access, FORMAT);
}

/** Only a writer makes the file; until then a reader gets undefined. */
export function openRollupFile(
  path: string,
  access: 'read' | 'write',
  format: RollupFormat,
): Database.Database | undefined {
  if (access === 'read' && !existsSync(path)) return undefined;
  let database: Database.Database | undefined;
  try {
    database = new Database(path, { readonly: access === 'read' });
    if (isBlank(database)) {
      if (access === 'read') return void database.close();
      create(database, format);
    }
    checkFormat(database, path, format);
    // Lists of format 1 stay as they are: see cell-format.ts. An older Spanline must not meet newer ones.
    if (access === 'write' && formatOf(database) < format.version) stampFormat(database, format);
    return database;
  } catch (error) {
    database?.close();
    if (error instanceof StoreError) throw error;
    if (isDamage(error)) throw new DamageError(`${path} is damaged: ${(error as Error).message}.`);
    throw new StoreError(`Cannot ${access} ${path}: ${(error as Error).message}.`);
  }
}

/** Has the writer rebuild the file, if the error of a read shows that it is damaged. */
export function reportedFailure(error: unknown, path: string): unknown {
  if (!isDamage(error) && !(error instanceof DecodeError)) return error;
  markDamaged(path);
  return new StoreError(
    `${path} is damaged. The collector will rebuild it from the stored spans; try again soon.`,
  );
}

function create(database: Database.Database, format: RollupFormat): void {
  if (format.pageBytes) database.pragma(`page_size = ${format.pageBytes}`);
  database.pragma('auto_vacuum = INCREMENTAL'); // so that deleting gives the space back
  database.transaction(() => {
    stampFormat(database, format);
    database.exec(format.schema + SHARED_SCHEMA);
  })();
}
