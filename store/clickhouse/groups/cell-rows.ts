import type { Minutes } from '../../../analysis/graph/chart-types';
import { ByteReader } from '../../../proto/bytes/byte-reader';
import { ByteWriter } from '../../../proto/bytes/byte-writer';
import { Histogram } from '../../charts/histogram';
import { cover, type Intervals } from '../../charts/intervals';
import { COUNTERS, GroupPart, Tally } from '../../groups/cells';
import { StoreError } from '../../store';
import { isWithin } from '../charts/cell-rows';
import type { Connection, Parameters, QueryOptions } from '../connection';
import { COUNTER_COLUMNS, GROUPS_TABLE } from './schema';

/** About half a million cells. */
const MAX_BYTES = 48 * 1024 * 1024;

export interface CellQuery {
  readonly part: GroupPart;
  /** As a `GroupSource` gets them. */
  readonly ranges: readonly Minutes[];
  readonly where: string;
  readonly parameters: Parameters;
}

export interface CellRow {
  readonly minute: number;
  readonly subjectId: number;
  readonly callerId: number;
  readonly tally: Tally;
}

/** The sums of each subject and caller over each of the ranges, in order of time. */
export async function readCells(
  connection: Connection,
  query: CellQuery,
  options: QueryOptions,
): Promise<CellRow[]> {
  const { part, ranges } = query;
  const parameters = { ...query.parameters, starts: ranges.map(({ fromMinute }) => fromMinute) };
  const answer = await connection.bytes(statementOf(query), parameters, {
    ...options,
    maxBytes: MAX_BYTES,
  });
  if (answer.length > MAX_BYTES) {
    throw new StoreError(
      'The time range has too many groups. Choose a shorter one, or one service.',
    );
  }
  const reader = new ByteReader(answer);
  const number = (): number => reader.view.getFloat64(reader.take(8), true);
  const [histogram, packed] = [new Histogram(), new ByteWriter(1024)];
  const rows: CellRow[] = [];
  while (reader.remaining > 0) {
    const tally = new Tally();
    rows.push({ minute: number(), subjectId: number(), callerId: number(), tally });
    for (const counter of COUNTERS) tally[counter] = number();
    if (part === GroupPart.Errors) {
      [tally.firstUs, tally.lastUs] = [number(), number()];
      tally.example = reader.text(reader.varint32());
    } else if (part === GroupPart.Statements) {
      const bucketsAt = reader.take(2 * reader.varint32());
      histogram.clear();
      for (let index = 0, length = reader.varint32(); index < length; index++) {
        histogram.add(answer.readUInt16LE(bucketsAt + 2 * index), number());
      }
      const start = packed.position;
      histogram.write(packed);
      // If the writer grows, it leaves this buffer as it is.
      tally.durations = [{ bytes: packed.bytes, start, end: packed.position }];
    }
  }
  return rows;
}

function statementOf({ part, ranges, where }: CellQuery): string {
  let rows = `SELECT * FROM ${GROUPS_TABLE} WHERE ${isWithin(runsOf(ranges), part)} AND ${where}`;
  const columns = COUNTER_COLUMNS.map((name) => `sum(${name})`);
  if (part === GroupPart.Errors) {
    // An interval whose failures were all taken back still has their times.
    rows = `
      SELECT minute, subject, caller, ${COUNTER_COLUMNS.map((name) => `sum(${name}) AS ${name}`)},
        min(first_us) AS first_us, max(last_us) AS last_us, max(example).2 AS trace_id
      FROM (${rows}) GROUP BY minute, subject, caller`;
    columns.push(
      'minIf(first_us, calls > 0)',
      'maxIf(last_us, calls > 0)',
      "argMaxIf(trace_id, last_us, calls > 0 AND trace_id != '')",
    );
  } else if (part === GroupPart.Statements) {
    columns.push("CAST(sumMap(durations), 'Tuple(Array(UInt16), Array(Float64))')");
  }
  return `
    SELECT toFloat64(roundDown(toInt64(minute), {starts:Array(Int64)})) AS start,
      toFloat64(subject), toFloat64(caller), ${columns}
    FROM (${rows}) GROUP BY start, subject, caller ORDER BY start`;
}

/** A trend has many ranges, but their intervals mostly join into a few runs. */
function runsOf(ranges: readonly Minutes[]): Intervals[] {
  const runs: Intervals[] = [];
  for (const run of ranges.flatMap((range) => cover(range))) {
    const last = runs.at(-1);
    if (last?.size === run.size) runs[runs.length - 1] = { ...last, toMinute: run.toMinute };
    else runs.push(run);
  }
  return runs;
}
