import Database from 'better-sqlite3';
import {
  type Attribute,
  durationUs,
  SPAN_KIND_NAMES,
  type Span,
  type Value,
  type ValueMap,
} from '../../proto/span';
import { valueText } from '../../proto/value-text';
import { hasFailed } from '../../query-language/trace-facts';
import type { FolderReader } from './folder-reader';

export type Cell = string | number | bigint | Buffer | null;

export interface Answer {
  readonly columns: string[];
  readonly rows: Iterable<Cell[]>;
}

/** The error is in the statement, and not in the data folder. */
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
  use: (answer: Answer) => Promise<void>,
): Promise<void> {
  // Before SQLite sees it: some pragmas act when they are prepared, and ATTACH counts as read-only.
  if (!/^(select|with|values)\b/i.test(afterComments(sql))) throw new StatementError(ONLY_QUERIES);
  const database = new Database('');
  let scans = 0;
  try {
    defineScanTable(database, sql, () => scanSpans(reader, scans++));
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

function* scanSpans(reader: FolderReader, key: number): Generator<Span> {
  reader.startScan(key);
  for (let page = reader.nextPage(key); page; page = reader.nextPage(key)) yield* page as Span[];
  reader.endScan(key);
}

type Column = (span: Span) => string | bigint | null;

/** Whole numbers are bigints: the driver would hand a `number` to SQLite as a REAL. */
const PLAIN_COLUMNS: Record<string, Column> = {
  trace_id: (span) => span.traceId,
  span_id: (span) => span.spanId,
  parent_span_id: (span) => span.parentSpanId || null,
  service: (span) => span.resource.serviceName,
  operation: (span) => span.name,
  kind: (span) => SPAN_KIND_NAMES[span.kind] || 'unspecified',
  start_us: (span) => span.startTimeNs / 1000n,
  duration_us: (span) => BigInt(durationUs(span)),
  error: (span) => (hasFailed(span) ? 1n : 0n),
  status: (span) => ['unset', 'ok', 'error'][span.statusCode],
  status_message: (span) => span.statusMessage || null,
  scope: (span) => span.scope.name || null,
};

const JSON_COLUMNS: Record<string, Column> = {
  attributes: (span) => valueText({ entries: span.attributes }),
  resource: (span) => valueText({ entries: span.resource.attributes }),
  events: (span) =>
    valueText(
      span.events.map(({ name, timeNs, attributes }) =>
        objectOf({ name, time_us: timeNs / 1000n }, attributes),
      ),
    ),
  links: (span) =>
    valueText(
      span.links.map(({ traceId, spanId, attributes }) =>
        objectOf({ trace_id: traceId, span_id: spanId }, attributes),
      ),
    ),
};

export const SPAN_COLUMNS = Object.keys({ ...PLAIN_COLUMNS, ...JSON_COLUMNS });
const SCAN_TABLE = 'scanned_spans';

/**
 * Defines a virtual table that scans again each time it is read. It serves one statement: JSON is
 * most of a row's cost, so the columns of it that this statement cannot reach are left NULL.
 */
function defineScanTable(
  database: Database.Database,
  statement: string,
  scan: () => Iterable<Span>,
): void {
  const words = statement.toLowerCase().replaceAll('count(*)', '');
  const reachesAll = words.includes('*') || words.includes('natural');
  const columns = [
    ...Object.values(PLAIN_COLUMNS),
    ...Object.entries(JSON_COLUMNS).map(
      ([name, column]): Column => (reachesAll || words.includes(name) ? column : () => null),
    ),
  ];
  database.table(SCAN_TABLE, {
    columns: SPAN_COLUMNS,
    *rows(): Generator<unknown[]> {
      for (const span of scan()) yield columns.map((column) => column(span));
    },
  });
}

function objectOf(fields: Record<string, Value>, attributes: Attribute[]): ValueMap {
  const members = Object.entries({ ...fields, attributes: { entries: attributes } });
  return { entries: members.map(([key, value]) => ({ key, value })) };
}
