import type { Span } from '../../../proto/span';
import { SpanMemory } from '../../../proto/span-size';
import type { Condition } from '../../../query-language/condition';
import { tagsIn } from '../../../query-language/log-conditions';
import type { RankedFilter } from '../../core';
import type { Summaries } from '../../generic/paging';
import { traceBatchOf } from '../../generic/trace-batch';
import { type RowSource, scanRows } from '../scan';
import { SPAN_COLUMNS } from '../schema/spans';
import { type Source, Statement } from './statement';

/** Traces that take more than this are read again for each pass over them. */
const MAX_KEPT_BYTES = 16 * 1024 ** 2;

/** What follows FROM, and gives at least these columns of every row of the traces in `traceIds`. */
export type TraceRows = (statement: Statement, columns: string) => string;

/**
 * Whether a log record is stored. It does not ask, and says true, for a condition that no log's field
 * can change, since leaving out the records then costs less than asking.
 */
export async function mayHaveLogs(source: Source, where: Condition): Promise<boolean> {
  if (tagsIn(where).length === 0) return true;
  const sql = "SELECT 1 FROM operations WHERE operation = '' LIMIT 1";
  return (await new Statement({ ...source, onRead: undefined }).rows(sql)).length > 0;
}

/** Reads the traces that SQL cannot decide, and sums them up as every store does. */
export async function summarizePartial(
  source: Source,
  search: RankedFilter,
  rows: TraceRows,
  traceIds: readonly string[],
): Promise<Summaries> {
  if (traceIds.length === 0) return new Map();
  const all = `minute, ${SPAN_COLUMNS}`;
  const rowsOf: RowSource = (statement, columns, where, rest = '') =>
    `(SELECT ${columns} FROM (SELECT ${all} FROM ${rows(statement, all)}) WHERE ${where} ${rest})`;
  const read = (): AsyncIterable<Span[]> => scanRows(source, rowsOf, { traceIds });
  const batch = traceBatchOf(traceIds, search);
  const memory = new SpanMemory();
  let kept: Span[][] | undefined = [];
  for await (const page of read()) {
    page.forEach(batch.add);
    if (kept) for (const row of page) memory.add(row);
    if (memory.bytes > MAX_KEPT_BYTES) kept = undefined;
    kept?.push(page);
  }
  while (batch.endPass()) for await (const page of kept ?? read()) page.forEach(batch.add);
  return batch.summaries();
}
