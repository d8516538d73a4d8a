import type { Span } from '../../proto/span';
import type { Connection } from './connection';
import { decodeSpans } from './rows/decode';
import { SPAN_COLUMNS } from './schema/spans';
import { timeOf } from './search/snapshot';
import { Statement } from './search/statement';

/** A position in the sort order of `spans`. Duplicates of a span share one, so one query sees them all. */
type Key = readonly [minute: number, traceId: string, startUs: number, spanId: string];

const KEY = 'minute, trace_id, start_us, span_id';
const BEFORE_ALL: Key = [0, '0'.repeat(32), -1, '0'.repeat(16)];
const AFTER_ALL: Key = [2 ** 32 - 1, 'f'.repeat(32), 0, 'f'.repeat(16)];

const ROWS_PER_QUERY = 16_384;
const MAX_QUERY_BYTES = 32 * 1024 * 1024;
const RANGES_PER_PLAN = 64;
const PAGE_SPANS = 1024;

const ofBothTables = (select: (table: string) => string): string =>
  `((${select('spans')}) UNION ALL (${select('archive')}))`;

/** No query stays open between pages, so a slow reader holds nothing on the server. */
export async function* scanSpans(connection: Connection): AsyncGenerator<Span[]> {
  const [{ arrivedUs }] = await connection.rows<{ arrivedUs: number }>(
    `SELECT toUnixTimestamp64Micro(max(latest)) AS arrivedUs
    FROM ${ofBothTables((table) => `SELECT max(arrived) AS latest FROM ${table}`)}`,
  );
  yield* new Scan(connection, arrivedUs).pages(BEFORE_ALL, AFTER_ALL, ROWS_PER_QUERY);
}

class Scan {
  constructor(
    private readonly connection: Connection,
    private readonly arrivedUs: number,
  ) {}

  async *pages(first: Key, last: Key, rowsEach: number): AsyncGenerator<Span[]> {
    for (let after = first; after !== last; ) {
      const ends = await this.#plan(after, last, rowsEach);
      for (const end of ends.length < RANGES_PER_PLAN ? [...ends, last] : ends) {
        yield* this.#read(after, end, rowsEach);
        after = end;
      }
    }
  }

  /** The ends of the next ranges, found from the narrow columns of the key alone. */
  async #plan(after: Key, last: Key, rowsEach: number): Promise<Key[]> {
    const statement = new Statement({ connection: this.connection });
    const inRange = this.#isInRange(statement, after, last);
    const inOrder = `ORDER BY ${KEY} LIMIT ${rowsEach * RANGES_PER_PLAN}`;
    const keys = ofBothTables((table) => `SELECT ${KEY} FROM ${table} WHERE ${inRange} ${inOrder}`);
    const ends = await statement.rows<{ key: Key }>(
      `SELECT (minute, hex(trace_id), start_us, hex(span_id)) AS key
      FROM (SELECT *, row_number() OVER (ORDER BY ${KEY}) AS position FROM (SELECT * FROM ${keys} ${inOrder}))
      WHERE position % ${rowsEach} = 0 ORDER BY position`,
    );
    return ends.map(({ key }) => key);
  }

  async *#read(after: Key, last: Key, rows: number): AsyncGenerator<Span[]> {
    const spans = await this.#fetch(after, last, rows > 1 ? MAX_QUERY_BYTES : undefined);
    if (!spans) yield* this.pages(after, last, Math.ceil(rows / 16));
    else while (spans.length > 0) yield spans.splice(0, PAGE_SPANS);
  }

  /** Undefined if the rows take more than `maxBytes`. */
  async #fetch(after: Key, last: Key, maxBytes?: number): Promise<Span[] | undefined> {
    const statement = new Statement({ connection: this.connection });
    const inRange = this.#isInRange(statement, after, last);
    const rows = ofBothTables((table) => `SELECT ${SPAN_COLUMNS} FROM ${table} WHERE ${inRange}`);
    const bytes = await statement.bytes(`SELECT DISTINCT * FROM ${rows}`, {}, maxBytes);
    return maxBytes && bytes.length > maxBytes ? undefined : decodeSpans(bytes);
  }

  #isInRange(statement: Statement, after: Key, last: Key): string {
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
      AND (${KEY}) > (${from}) AND (${KEY}) <= (${to}) AND arrived <= ${timeOf(this.arrivedUs)}`;
  }
}
