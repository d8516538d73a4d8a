import type { Span } from '../../proto/span';
import type { Connection, Parameters } from './connection';
import { decodeSpans } from './rows/decode';
import { SPAN_COLUMNS } from './schema/spans';
import { timeOf } from './search/snapshot';
import { type Source, Statement } from './search/statement';

/** A position in the sort order of `spans`. Duplicates of a span share one, so one query sees them all. */
type Key = readonly [minute: number, traceId: string, startUs: number, spanId: string];

const KEY = 'minute, trace_id, start_us, span_id';
const BEFORE_ALL: Key = [0, '0'.repeat(32), -1, '0'.repeat(16)];
const AFTER_ALL: Key = [2 ** 32 - 1, 'f'.repeat(32), 0, 'f'.repeat(16)];

const ROWS_PER_QUERY = 8192;
const MAX_QUERY_BYTES = 8 * 1024 * 1024;
/** A range whose rows take too many bytes is read in ranges that have this many times fewer. */
const SHRINK = 4;
const RANGES_PER_PLAN = 64;
const PAGE_SPANS = 1024;

/** The SQL of a subquery that has these columns. It may bind values to the statement. */
export type RowSource = (
  statement: Statement,
  columns: string,
  where: string,
  rest?: string,
) => string;

export async function* scanSpans(connection: Connection): AsyncGenerator<Span[]> {
  const ofBothTables = (select: (table: string) => string): string =>
    `((${select('spans')}) UNION ALL (${select('archive')}))`;
  const [{ arrivedUs }] = await connection.rows<{ arrivedUs: number }>(
    `SELECT toUnixTimestamp64Micro(max(latest)) AS arrivedUs
    FROM ${ofBothTables((table) => `SELECT max(arrived) AS latest FROM ${table}`)}`,
  );
  const rowsOf: RowSource = (_, columns, where, rest = '') =>
    ofBothTables(
      (table) =>
        `SELECT ${columns} FROM ${table} WHERE ${where} AND arrived <= ${timeOf(arrivedUs)} ${rest}`,
    );
  yield* new Scan({ connection }, rowsOf).pages(BEFORE_ALL, AFTER_ALL, ROWS_PER_QUERY);
}

/** Like `scanSpans`, for rows that most often fit into one query. */
export function scanRows(
  source: Source,
  rowsOf: RowSource,
  named: Parameters,
): AsyncGenerator<Span[]> {
  return new Scan(source, rowsOf, named).read(BEFORE_ALL, AFTER_ALL, SHRINK * ROWS_PER_QUERY);
}

/** No query stays open between pages, so a slow reader holds nothing on the server. */
class Scan {
  constructor(
    private readonly source: Source,
    private readonly rowsOf: RowSource,
    private readonly named?: Parameters,
  ) {}

  async *pages(first: Key, last: Key, rowsEach: number): AsyncGenerator<Span[]> {
    for (let after = first; after !== last; ) {
      const ends = await this.#plan(after, last, rowsEach);
      for (const end of ends.length < RANGES_PER_PLAN ? [...ends, last] : ends) {
        yield* this.read(after, end, rowsEach);
        after = end;
      }
    }
  }

  /** The ends of the next ranges, found from the narrow columns of the key alone. */
  async #plan(after: Key, last: Key, rowsEach: number): Promise<Key[]> {
    const statement = new Statement(this.source);
    const inRange = this.#isInRange(statement, after, last);
    const inOrder = `ORDER BY ${KEY} LIMIT ${rowsEach * RANGES_PER_PLAN}`;
    const keys = this.rowsOf(statement, KEY, inRange, inOrder);
    const ends = await statement.rows<{ key: Key }>(
      `SELECT (minute, hex(trace_id), start_us, hex(span_id)) AS key
      FROM (SELECT *, row_number() OVER (ORDER BY ${KEY}) AS position FROM (SELECT * FROM ${keys} ${inOrder}))
      WHERE position % ${rowsEach} = 0 ORDER BY position`,
      this.named,
    );
    return ends.map(({ key }) => key);
  }

  async *read(after: Key, last: Key, rows: number): AsyncGenerator<Span[]> {
    const spans = await this.#fetch(after, last, rows > 1 ? MAX_QUERY_BYTES : undefined);
    if (!spans) yield* this.pages(after, last, Math.ceil(rows / SHRINK));
    else while (spans.length > 0) yield spans.splice(0, PAGE_SPANS);
  }

  /** Undefined if the rows take more than `maxBytes`. */
  async #fetch(after: Key, last: Key, maxBytes?: number): Promise<Span[] | undefined> {
    const statement = new Statement(this.source);
    const inRange = this.#isInRange(statement, after, last);
    const rows = this.rowsOf(statement, SPAN_COLUMNS, inRange);
    const bytes = await statement.bytes(`SELECT DISTINCT * FROM ${rows}`, this.named, maxBytes);
    return maxBytes && bytes.length > maxBytes ? undefined : decodeSpans(bytes);
  }

  #isInRange(statement: Statement, after: Key, last: Key): string {
    if (after === BEFORE_ALL && last === AFTER_ALL) return 'true';
    const [from, to] = [after, last].map(([minute, traceId, startUs, spanId]) => [
      statement.bind(minute, 'UInt32'),
      statement.traceId(traceId),
      statement.bind(startUs, 'Int64'),
      `toFixedString(unhex(${statement.text(spanId)}), 8)`,
    ]);
    // ClickHouse does not use the primary key to compare tuples, so the first lines repeat the range.
    return `minute BETWEEN ${from[0]} AND ${to[0]}
      AND (minute > ${from[0]} OR trace_id >= ${from[1]})
      AND (minute < ${to[0]} OR trace_id <= ${to[1]})
      AND (${KEY}) > (${from}) AND (${KEY}) <= (${to})`;
  }
}
