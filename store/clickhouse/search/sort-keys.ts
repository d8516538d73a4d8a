import { needsTraceRows } from '../../../query-language/condition';
import { rowCondition } from '../../../query-language/log-conditions';
import type { TraceSort } from '../../../query-language/trace-summary';
import type { RankedFilter } from '../../core';
import { bySortKey, type SortKey } from '../../sort-key';
import { IS_PARTIAL } from '../schema/spans';
import { spanSql, tagHint, traceSql } from './condition-sql';
import { isInSnapshot, type Snapshot } from './snapshot';
import { isBetween, joined, type Source, Statement } from './statement';
import { isInWindow, type Window } from './windows';

export interface SnapshotSearch extends RankedFilter {
  readonly snapshot: Snapshot;
  /** For `rowCondition`. */
  readonly hasLogs?: boolean;
}

/** The spans of a window whose keys sort after `after`, up to and including `until`. */
export interface KeyRange {
  readonly window: Window;
  readonly after?: SortKey;
  readonly until?: SortKey;
}

export interface Found {
  /** In order, and one for each trace. */
  readonly keys: SortKey[];
  /** The last key that was examined. Undefined if the whole range was. */
  readonly reached?: SortKey;
  /** Whether a key may be that of a partial row, and so of no match. */
  readonly isUnsure?: boolean;
}

const RANK: Record<TraceSort, string> = { newest: 'start_us', slowest: 'duration_us' };
export const HEX_TRACE_ID = 'lower(hex(trace_id))';

/**
 * The keys of the first `maxSpans` matches. It reads no other span, so a key may not be its trace's
 * own.
 */
export async function spanSortKeys(
  source: Source,
  search: SnapshotSearch,
  range: KeyRange,
  maxSpans: number,
): Promise<Found> {
  const statement = new Statement(source);
  const rows = await statement.rows<
    SortKey & { lastRank: number; spanCount: number; isUnsure: number }
  >(
    `SELECT ${HEX_TRACE_ID} AS traceId, max(own) AS rank, min(own) AS lastRank, count() AS spanCount,
      max(is_partial) AS isUnsure
    FROM (${inOrder(statement, search, range)} LIMIT ${maxSpans})
    GROUP BY trace_id ORDER BY rank DESC, trace_id`,
  );
  const keys = rows.map(({ rank, traceId }) => ({ rank, traceId }));
  const isUnsure = rows.some((row) => row.isUnsure);
  if (rows.reduce((sum, { spanCount }) => sum + spanCount, 0) < maxSpans) return { keys, isUnsure };
  const lasts = rows.map(({ lastRank, traceId }) => ({ rank: lastRank, traceId }));
  return { keys, isUnsure, reached: lasts.sort(bySortKey).at(-1) };
}

/**
 * Reads the whole traces of the first `maxSpans` possible matches, and gives the traces' own keys. A
 * trace with partial rows gets the key of its first row in the range, whether or not that matches.
 */
export async function traceSortKeys(
  source: Source,
  search: SnapshotSearch,
  range: KeyRange,
  maxSpans: number,
  maxKeys: number,
): Promise<Found> {
  const first = new Statement(source);
  const [last] = await first.rows<SortKey & { spanCount: number }>(
    `SELECT count() AS spanCount, min(own) AS rank, lower(hex(argMax(trace_id, (-own, trace_id)))) AS traceId
    FROM (${inOrder(first, search, range)} LIMIT ${maxSpans})`,
  );
  if (last.spanCount === 0) return { keys: [] };
  const reached =
    last.spanCount === maxSpans ? { rank: last.rank, traceId: last.traceId } : undefined;
  const taken = { ...range, until: reached ?? range.until };

  const statement = new Statement(source);
  const { connection } = source;
  const isCandidate = `(minute, trace_id) IN (
    SELECT minute, trace_id FROM ${connection.local('trace_minutes')} WHERE trace_id IN (
      SELECT trace_id FROM ${connection.local('spans')} WHERE ${mayMatch(statement, search, taken)}))`;
  // The best match of a candidate may be in an earlier window, which is read later.
  const isDue = search.sort === 'newest' ? `rank >= ${BigInt(range.window.fromUs)}` : 'true';
  const rows = await statement.rows<SortKey & { isUnsure: number }>(
    `SELECT ${HEX_TRACE_ID} AS traceId, rank, isUnsure
    FROM (${rankedTraces(statement, search, isCandidate, taken)})
    WHERE ${isInKeyRange(statement, 'rank', taken)} AND ${isDue}
    ORDER BY rank DESC, trace_id LIMIT ${maxKeys}`,
  );
  const keys = rows.map(({ rank, traceId }) => ({ rank, traceId }));
  const isUnsure = rows.some((row) => row.isUnsure);
  return { keys, isUnsure, reached: keys.length === maxKeys ? keys.at(-1) : reached };
}

/**
 * Selects `trace_id` and `rank` of those that match, among the traces all of whose rows are picked.
 * SQL does not decide a trace with partial rows: it is selected as `isUnsure`, by its rows in the range.
 * So is any trace that may meet a condition which `needsTraceRows`.
 */
export function rankedTraces(
  statement: Statement,
  search: SnapshotSearch,
  isPicked: string,
  range: Omit<KeyRange, 'window'> = {},
): string {
  const { answers, facts, passes } = traceSql(statement, search);
  const needsRows = needsTraceRows(search.where);
  const isInRange = isInKeyRange(statement, 'own', range);
  const counts = `if(isPartial, answers[1] AND ${isInRange}, ${passes} AND ${needsRows ? isInRange : 'true'})`;
  return `
    SELECT trace_id, arrayMax(ranks) AS rank, ${needsRows ? 'toUInt8(1)' : 'isPartial'} AS isUnsure FROM (
      SELECT trace_id, isPartial, arrayFilter((own, answers) -> ${counts}, rows.1, rows.2) AS ranks FROM (
        SELECT trace_id, groupArray((${RANK[search.sort]}, ${answers})) AS rows, ${facts} AS facts,
          ${search.asStored ? 'toUInt8(0)' : `max(${IS_PARTIAL})`} AS isPartial
        FROM spans WHERE ${isPicked} AND ${isInSnapshot(statement, search.snapshot)} GROUP BY trace_id))
    WHERE notEmpty(ranks)`;
}

/** Selects spans and not traces: a top-N sort takes little memory, and a group per trace takes much. */
function inOrder(statement: Statement, search: SnapshotSearch, range: KeyRange): string {
  return `SELECT trace_id, ${RANK[search.sort]} AS own, ${IS_PARTIAL} AS is_partial FROM spans
    WHERE ${mayMatch(statement, search, range)} ORDER BY own DESC, trace_id`;
}

function mayMatch(statement: Statement, search: SnapshotSearch, range: KeyRange): string {
  const where = rowCondition(search.where, search.hasLogs === true);
  return joined('all', [
    isInWindow(range.window),
    isInKeyRange(statement, RANK[search.sort], range),
    isInSnapshot(statement, search.snapshot),
    tagHint(statement, where),
    spanSql(statement, where),
  ]);
}

export function isInKeyRange(
  statement: Statement,
  rank: string,
  { after, until }: Omit<KeyRange, 'window'>,
): string {
  const unlessTied = (key: SortKey | undefined, operator: string): string =>
    key
      ? `(${rank} != ${BigInt(key.rank)} OR trace_id ${operator} ${statement.traceId(key.traceId)})`
      : 'true';
  return joined('all', [
    isBetween(rank, until?.rank ?? -Infinity, after?.rank ?? Infinity),
    unlessTied(after, '>'),
    unlessTied(until, '<='),
  ]);
}
