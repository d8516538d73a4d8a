import type { Span } from '../../proto/span';
import { maxAnswerBytes, warnOfLeftOut } from '../answer-limit';
import type { LimitedReadOptions } from '../store';
import type { Connection } from './connection';
import { decodeSpans } from './rows/decode';
import { SPAN_COLUMNS } from './schema/spans';
import { MAX_IDS_A_QUERY, wantedRows } from './trace-rows';

export async function readTraces(
  connection: Connection,
  allIds: readonly string[],
  { signal, limit = Number.MAX_SAFE_INTEGER }: LimitedReadOptions = {},
): Promise<Span[][]> {
  const traces = new Map<string, Span[]>(allIds.map((traceId) => [traceId, []]));
  const distinctIds = [...traces.keys()];
  let [spansLeft, maxBytes] = [limit, maxAnswerBytes(limit)];
  for (let start = 0; start < distinctIds.length; start += MAX_IDS_A_QUERY) {
    const traceIds = distinctIds.slice(start, start + MAX_IDS_A_QUERY);
    const bytes = await connection.bytes(
      `SELECT DISTINCT * FROM ${wantedRows(connection, SPAN_COLUMNS)} LIMIT {spansLeft:UInt64}`,
      { traceIds, spansLeft },
      { signal, maxBytes },
    );
    const isCut = bytes.length > maxBytes;
    const spans = decodeSpans(bytes, isCut);
    for (const span of spans) traces.get(span.traceId)?.push(span);
    spansLeft = isCut ? 0 : spansLeft - spans.length;
    maxBytes = Math.max(0, maxBytes - bytes.length);
    if (spansLeft === 0) await markCutTraces(connection, traceIds, traces, signal);
  }
  return allIds.map((traceId) => traces.get(traceId) as Span[]);
}

/** Gives each trace that is not whole its root, or else one span at least, and a warning. */
async function markCutTraces(
  connection: Connection,
  traceIds: readonly string[],
  traces: ReadonlyMap<string, Span[]>,
  signal: AbortSignal | undefined,
): Promise<void> {
  const rows = wantedRows(connection, SPAN_COLUMNS);
  const counts = await connection.rows<{ id: string; count: number }>(
    `SELECT lower(hex(trace_id)) AS id, count() AS count
    FROM (SELECT DISTINCT * FROM ${rows}) GROUP BY trace_id`,
    { traceIds },
    { signal },
  );
  const spansOf = (traceId: string): Span[] => traces.get(traceId) as Span[];
  const isRoot = (span: Span): boolean => span.parentSpanId === '';
  const rootless = counts
    .filter(({ id, count }) => spansOf(id).length < count && !spansOf(id).some(isRoot))
    .map(({ id }) => id);
  if (rootless.length > 0) {
    // The keys are picked first, so that no wide rows are sorted.
    const key = 'trace_id, span_id, parent_id';
    const firsts = await connection.bytes(
      `SELECT * FROM ${rows} WHERE (${key}) GLOBAL IN (
        SELECT ${key} FROM ${wantedRows(connection, `${key}, start_us`)}
        ORDER BY notEmpty(parent_id), start_us LIMIT 1 BY trace_id)
      LIMIT 1 BY trace_id`,
      { traceIds: rootless },
      { signal },
    );
    for (const first of decodeSpans(firsts)) {
      if (isRoot(first) || spansOf(first.traceId).length === 0) spansOf(first.traceId).push(first);
    }
  }
  for (const { id, count } of counts) {
    const spans = spansOf(id);
    if (spans.length > 0 && spans.length < count) warnOfLeftOut(spans, count - spans.length);
  }
}
