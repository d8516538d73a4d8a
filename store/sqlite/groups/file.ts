import { join } from 'node:path';
import type { Database } from 'better-sqlite3';
import { openRollupFile, type RollupFormat } from '../rollups/file';
import { OTHERS_ID } from './packed-cells';

/** Raise the version with any change to the schema, the cells, the names or the histogram's buckets. */
const FORMAT: RollupFormat = {
  applicationId: 0x53704c47 /* "SpLG" */,
  version: 1,
  noun: 'file of groups',
  // Its rows are a few pages long, and each wastes part of one.
  pageBytes: 1024,
  schema: `
    CREATE TABLE counts (
      size INTEGER NOT NULL,
      part INTEGER NOT NULL,
      minute INTEGER NOT NULL,
      written_ms INTEGER NOT NULL,
      cells BLOB NOT NULL
    );
    CREATE UNIQUE INDEX counts_by_time ON counts (size, part, minute);

    -- The subjects and the callers. No row of counts that is written after used_ms has the id.
    CREATE TABLE names (
      id INTEGER PRIMARY KEY AUTOINCREMENT,
      text TEXT NOT NULL UNIQUE,
      used_ms INTEGER NOT NULL
    );
    CREATE INDEX names_by_use ON names (used_ms);
    INSERT INTO sqlite_sequence VALUES ('names', ${OTHERS_ID});`,
};

export function groupsPath(dataFolder: string): string {
  return join(dataFolder, 'groups.sqlite');
}

export function openGroups(path: string, access: 'read' | 'write'): Database | undefined {
  return openRollupFile(path, access, FORMAT);
}
