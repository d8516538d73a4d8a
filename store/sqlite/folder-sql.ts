import Database from 'better-sqlite3';
import type { Span } from '../../proto/span';
import type { DamageListener } from '../store';
import type { FolderReader } from './folder-reader';
import { defineScanTable, SCAN_TABLE } from './spans-table';

export type Cell = string | number | bigint | Buffer | null;

export interface Answer {
  readonly columns: string[];
  readonly rows: Iterable<Cell[]>;
}

/** The statement is at fault, not the data folder. */
export class StatementError extends Error {
  override readonly name = 'StatementError';
}

interface PlanStep {
  readonly id: number;
  readonly parent: number;
  readonly detail: string;
}

const ONLY_QUERIES = 'only one SELECT, which may start with WITH, can be run';

/**
 * Runs one query on a view of the folder's spans. The connection is to a temporary database of its
 * own, so no statement has a file of the folder within its reach.
 */
export async function queryFolder(
  reader: FolderReader,
  sql: string,
  onDamage: DamageListener,
  use: (answer: Answer) => Promise<void>,
): Promise<void> {
  // Before SQLite sees it: some pragmas act when they are prepared, and ATTACH counts as read-only.
  if (!/^(select|with|values)\b/i.test(afterComments(sql))) throw new StatementError(ONLY_QUERIES);
  const database = new Database('');
  let scans = 0;
  try {
    defineScanTable(database, sql, () => scanSpans(reader, scans++, onDamage));
    database.exec(`CREATE VIEW spans AS SELECT * FROM ${SCAN_TABLE}`);
    prepare(database, sql);
    if (scansRepeatedly(database, sql)) {
      database.exec(`
        DROP VIEW spans;
        CREATE TABLE spans AS SELECT * FROM ${SCAN_TABLE};
        CREATE INDEX by_id ON spans (trace_id, span_id);
        CREATE INDEX by_parent ON spans (trace_id, parent_span_id);`);
    }
    database.pragma('query_only = ON');
    const statement = prepare(database, sql);
    const rows = statement.iterate();
    try {
      await use({ columns: statement.columns().map(({ name }) => name), rows });
    } finally {
      rows.return?.();
    }
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    throw /^SQLITE_(ERROR|MISMATCH|TOOBIG)/.test(code ?? '') ? new StatementError(message) : error;
  } finally {
    database.close();
  }
}

function afterComments(sql: string): string {
  const comment = /\s+|--[^\n]*|\/\*.*?\*\//sy;
  let position = 0;
  while (comment.test(sql)) position = comment.lastIndex;
  return sql.slice(position);
}

function prepare(database: Database.Database, sql: string): Database.Statement<[], Cell[]> {
  let statement: Database.Statement<[], Cell[]>;
  try {
    // Binding nothing refuses a statement that has parameters.
    statement = database.prepare<[], Cell[]>(sql).bind();
  } catch (error) {
    throw new StatementError((error as Error).message);
  }
  if (!statement.reader || !statement.readonly) throw new StatementError(ONLY_QUERIES);
  return statement.raw().safeIntegers();
}

/**
 * SQLite builds no index on a virtual table, so a join would read the whole folder again for each
 * row. Such a statement gets a copy, which also shows both sides the same spans.
 */
function scansRepeatedly(database: Database.Database, sql: string): boolean {
  const plan = database.prepare<[], PlanStep>(`EXPLAIN QUERY PLAN ${sql}`).all();
  const scans = plan.filter(({ detail }) => detail.includes(SCAN_TABLE));
  if (scans.length !== 1) return scans.length > 1;
  const [scan] = scans;
  const outerLoop = plan.find(
    ({ parent, detail }) => parent === scan.parent && /^(SCAN|SEARCH)/.test(detail),
  );
  return scan !== outerLoop || plan.some(({ detail }) => /^(CORRELATED|RECURSIVE)/.test(detail));
}

function* scanSpans(reader: FolderReader, key: number, onDamage: DamageListener): Generator<Span> {
  if (reader.startScan({ key }).metDamage) onDamage();
  for (;;) {
    const { result, metDamage } = reader.nextPage(key);
    if (metDamage) onDamage();
    if (!result) return reader.endScan(key);
    yield* result as Span[];
  }
}
