import { MAX_PAGE_TRACES, type SearchAnswer } from '../../analysis/query-api/answers';
import { parseTraceId } from '../../proto/ids';
import { parseQuery } from '../../query-language/parse';
import type { TraceSort } from '../../query-language/trace-summary';
import { ContinuationError } from '../../store/store';
import { decodeCursor, encodeCursor, invalidCursor } from './cursor';
import { badRequest, checkLimit } from './errors';
import { readOptions, remainingMs } from './request-context';
import type { QueryScope } from './traces';

const DEFAULT_LIMIT = 20;

/** In microseconds since 1970. Both ends are inclusive, and each question has its own defaults. */
export interface TimeRange {
  readonly startUs?: number;
  readonly endUs?: number;
}

export interface SearchRequest extends TimeRange {
  readonly query?: string;
  readonly sort?: TraceSort;
  readonly limit?: number;
  /** The `nextCursor` of the previous page. It overrides the time range. */
  readonly cursor?: string;
}

/** @param maxBudgetMs how long the store may scan before it returns a page that is not full */
export async function search(
  { context, reader }: QueryScope,
  request: SearchRequest,
  maxBudgetMs = 2000,
): Promise<SearchAnswer> {
  const { query = '', sort = 'newest' } = request;
  const where = parseQuery(query);
  const limit = checkLimit(request.limit ?? DEFAULT_LIMIT, 1, MAX_PAGE_TRACES);
  const cursor = request.cursor ? decodeCursor({ query, sort }, request.cursor) : undefined;
  const { fromUs, toUs } = cursor ?? searchedRange(request);
  const { damage } = context;

  // Hex digits alone may be an id or a text. They are an id if there is such a trace.
  const traceId = where.type === 'trace-id' ? where.traceId : parseTraceId(query.trim());
  const trace = !cursor && traceId && (await reader.summary(traceId, sort, readOptions(context)));
  if (trace) {
    const page = { traces: [trace], nextCursor: null, cutShort: false };
    return { ...page, scannedSpans: trace.spanCount, damaged: damage.isDamaged };
  }

  const budgetMs = Math.min(maxBudgetMs, remainingMs(context) / 3);
  const pageRequest = { where, fromUs, toUs, sort, limit, budgetMs };
  const { traces, continuation, cutShort, scannedSpans } = await reader
    .searchPage({ ...pageRequest, continuation: cursor?.continuation }, readOptions(context))
    .catch((error) => {
      throw error instanceof ContinuationError ? invalidCursor() : error;
    });
  const nextCursor =
    continuation === undefined
      ? null
      : encodeCursor({ query, sort }, { fromUs, toUs, continuation });
  return { traces, nextCursor, cutShort, scannedSpans, damaged: damage.isDamaged };
}

/** By default, a search covers all time until now. */
export function searchedRange({ startUs = 0, endUs }: TimeRange): { fromUs: number; toUs: number } {
  if (endUs !== undefined && endUs < startUs) {
    throw badRequest('end must not be before start; both are microseconds since 1970');
  }
  return { fromUs: startUs, toUs: endUs ?? (Date.now() + 1) * 1000 };
}
