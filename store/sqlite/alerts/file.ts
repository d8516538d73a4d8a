import { existsSync } from 'node:fs';
import { join } from 'node:path';
import Database from 'better-sqlite3';
import { type AlertDocument, NO_ALERT_DOCUMENT } from '../../alert-store';
import { StoreError } from '../../store';
import { checkFormat, type FileFormat, isBlank, stampFormat } from '../database';
import { isDamage } from '../segment/damage';

/** Raise the version with any change to the schema. The document has a version of its own. */
const FORMAT: FileFormat = {
  applicationId: 0x53704c4e /* "SpLN" */,
  version: 1,
  noun: 'file of alerts',
};
/** How long to wait for another process's commit. */
const BUSY_TIMEOUT_MS = 5000;

const SCHEMA = `
  CREATE TABLE state (revision INTEGER NOT NULL, document TEXT NOT NULL);
  INSERT INTO state VALUES (0, '');
`;

export function alertsPath(dataFolder: string): string {
  return join(dataFolder, 'alerts.sqlite');
}

/** Only a writer makes the file. Like the archive, it keeps SQLite's rollback journal. */
export function openAlerts(path: string, access: 'read' | 'write'): Database.Database | undefined {
  if (access === 'read' && !existsSync(path)) return undefined;
  // Never read-only, or it could not roll back what a killed process left half done.
  const database = new Database(path, { timeout: BUSY_TIMEOUT_MS });
  try {
    if (access === 'write') database.transaction(createIfBlank).immediate(database);
    if (!isBlank(database)) {
      checkFormat(database, path, FORMAT);
      return database;
    }
  } catch (error) {
    database.close();
    throw error;
  }
  database.close();
  return undefined;
}

function createIfBlank(database: Database.Database): void {
  if (!isBlank(database)) return;
  stampFormat(database, FORMAT);
  database.exec(SCHEMA);
}

/** It blocks, so it runs on its own thread. Each call opens the file, which may be moved away at any time. */
export class AlertFile {
  constructor(private readonly path: string) {}

  read(): AlertDocument {
    const sql = 'SELECT revision, document AS text FROM state';
    const found = this.#with('read', (database) => database.prepare(sql).get() as AlertDocument);
    return found ?? NO_ALERT_DOCUMENT;
  }

  replace({ revision, text }: AlertDocument): boolean {
    const sql = 'UPDATE state SET revision = revision + 1, document = ? WHERE revision = ?';
    return (
      this.#with('write', (database) => database.prepare(sql).run(text, revision).changes) === 1
    );
  }

  close(): void {}

  #with<Result>(
    access: 'read' | 'write',
    use: (database: Database.Database) => Result,
  ): Result | undefined {
    let database: Database.Database | undefined;
    try {
      database = openAlerts(this.path, access);
      return database && use(database);
    } catch (error) {
      if (error instanceof StoreError && !isDamage(error)) throw error;
      const advice = isDamage(error)
        ? 'Move it out of the data folder to start a new one.'
        : 'Check that the data folder exists, is writable, and has room.';
      const reason = (error as Error).message.replace(/\.$/, '');
      throw new StoreError(`Cannot ${access} ${this.path}: ${reason}. ${advice}`);
    } finally {
      database?.close();
    }
  }
}
