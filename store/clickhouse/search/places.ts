import type { SpanFilter } from '../../../query-language/evaluate';
import type { TraceSort } from '../../../query-language/trace-summary';
import { isInMark, type Mark } from './mark';
import { spanSql } from './sql/span-sql';
import { isBetween, joined, type Source, Statement } from './sql/statement';
import { tagHint } from './sql/tag-hint';
import { traceSql } from './sql/trace-sql';
import { isInWindow, type Window } from './windows';

/** Where a span would put its trace in the list. A trace's own place is that of its best match. */
export interface Place {
  readonly rank: number;
  readonly traceId: string;
}

export interface MarkedSearch extends SpanFilter {
  readonly sort: TraceSort;
  readonly mark: Mark;
}

/** The spans of a window whose places are behind `after`, and not behind `until`. */
export interface Stretch {
  readonly window: Window;
  readonly after?: Place;
  readonly until?: Place;
}

export interface Found {
  /** In order, and one for each trace. */
  readonly places: Place[];
  /** How far they go. Undefined if that is the end of the stretch. */
  readonly reached?: Place;
}

const RANK: Record<TraceSort, string> = { newest: 'start_us', slowest: 'duration_us' };
export const HEX_TRACE_ID = 'lower(hex(trace_id))';

export function byPlace(a: Place, b: Place): number {
  return b.rank - a.rank || Number(a.traceId > b.traceId) - Number(a.traceId < b.traceId);
}

/** Of the first so many matches. It looks at no other span, so a place may not be its trace's own. */
export async function firstPlaces(
  source: Source,
  search: MarkedSearch,
  stretch: Stretch,
  maxSpans: number,
): Promise<Found> {
  const statement = new Statement(source);
  const rows = await statement.rows<Place & { lastRank: number; spanCount: number }>(
    `SELECT ${HEX_TRACE_ID} AS traceId, max(own) AS rank, min(own) AS lastRank, count() AS spanCount
    FROM (${inOrder(statement, search, stretch)} LIMIT ${maxSpans})
    GROUP BY trace_id ORDER BY rank DESC, trace_id`,
  );
  const places = rows.map(({ rank, traceId }) => ({ rank, traceId }));
  if (rows.reduce((sum, { spanCount }) => sum + spanCount, 0) < maxSpans) return { places };
  const lasts = rows.map(({ lastRank, traceId }) => ({ rank: lastRank, traceId }));
  return { places, reached: lasts.sort(byPlace).at(-1) };
}

/** Reads all of the traces of the first so many spans that may match, and gives their own places. */
export async function ownPlaces(
  source: Source,
  search: MarkedSearch,
  stretch: Stretch,
  maxSpans: number,
  maxPlaces: number,
): Promise<Found> {
  const first = new Statement(source);
  const [last] = await first.rows<Place & { spanCount: number }>(
    `SELECT count() AS spanCount, min(own) AS rank, lower(hex(argMax(trace_id, (-own, trace_id)))) AS traceId
    FROM (${inOrder(first, search, stretch)} LIMIT ${maxSpans})`,
  );
  if (last.spanCount === 0) return { places: [] };
  const reached =
    last.spanCount === maxSpans ? { rank: last.rank, traceId: last.traceId } : undefined;
  const taken = { ...stretch, until: reached ?? stretch.until };

  const statement = new Statement(source);
  const { connection } = source;
  const isCandidate = `(minute, trace_id) IN (
    SELECT minute, trace_id FROM ${connection.local('trace_minutes')} WHERE trace_id IN (
      SELECT trace_id FROM ${connection.local('spans')} WHERE ${mayMatch(statement, search, taken)}))`;
  // The best match of a candidate may be a span of an earlier window, whose turn is yet to come.
  const isDue = search.sort === 'newest' ? `rank >= ${BigInt(stretch.window.fromUs)}` : 'true';
  const places = await statement.rows<Place>(
    `SELECT ${HEX_TRACE_ID} AS traceId, rank FROM (${rankedTraces(statement, search, isCandidate)})
    WHERE ${isInStretch(statement, 'rank', taken)} AND ${isDue}
    ORDER BY rank DESC, trace_id LIMIT ${maxPlaces}`,
  );
  return { places, reached: places.length === maxPlaces ? places.at(-1) : reached };
}

/** Selects `trace_id` and `rank` of those that match, among the traces that a condition picks whole. */
export function rankedTraces(statement: Statement, search: MarkedSearch, isPicked: string): string {
  const { answers, facts, passes } = traceSql(statement, search);
  return `
    SELECT trace_id, arrayMax(ranks) AS rank FROM (
      SELECT trace_id, arrayFilter((own, answers) -> ${passes}, rows.1, rows.2) AS ranks FROM (
        SELECT trace_id, groupArray((${RANK[search.sort]}, ${answers})) AS rows, ${facts} AS facts
        FROM spans WHERE ${isPicked} AND ${isInMark(statement, search.mark)} GROUP BY trace_id))
    WHERE notEmpty(ranks)`;
}

/** Spans, not traces, since the top of a sort takes no memory and a group for each trace would. */
function inOrder(statement: Statement, search: MarkedSearch, stretch: Stretch): string {
  return `SELECT trace_id, ${RANK[search.sort]} AS own FROM spans
    WHERE ${mayMatch(statement, search, stretch)} ORDER BY own DESC, trace_id`;
}

function mayMatch(statement: Statement, search: MarkedSearch, stretch: Stretch): string {
  return joined('all', [
    isInWindow(stretch.window),
    isInStretch(statement, RANK[search.sort], stretch),
    isInMark(statement, search.mark),
    tagHint(statement, search.where),
    spanSql(statement, search.where),
  ]);
}

function isInStretch(statement: Statement, rank: string, { after, until }: Stretch): string {
  const unlessTied = (place: Place | undefined, operator: string): string =>
    place
      ? `(${rank} != ${BigInt(place.rank)} OR trace_id ${operator} ${statement.traceId(place.traceId)})`
      : 'true';
  return joined('all', [
    isBetween(rank, until?.rank ?? -Infinity, after?.rank ?? Infinity),
    unlessTied(after, '>'),
    unlessTied(until, '<='),
  ]);
}
