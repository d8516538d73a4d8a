import type { Database } from 'better-sqlite3';
import { StoreError } from '../store';
import { DamageError } from './segment/damage';

/** What each of our SQLite files says of itself in its header. */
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
