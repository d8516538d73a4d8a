import { MAX_PAGE_TRACES, type SearchAnswer } from '../../../analysis/query-api/answers';
import { parseTraceId } from '../../../proto/ids';
import { parseQuery } from '../../../query-language/parse';
import type { TraceSort } from '../../../query-language/trace-summary';
import { ContinuationError } from '../../../store/store';
import { ApiError, quoted } from '../api-error';
import { boundedLimit, windowOf } from '../parameters';
import type { TraceSource } from '../trace-source';
import { decodeCursor, encodeCursor, mangledCursor } from './cursor';

const DEFAULT_LIMIT = 20;
const BUDGET_MS = 2000;

/** @param budgetMs by default, what leaves room within the time that a query may take */
export async function answerSearch(
  { reader, settings, signal }: TraceSource,
  parameters: URLSearchParams,
  budgetMs = Math.min(BUDGET_MS, settings.timeoutMs / 3),
): Promise<SearchAnswer> {
  const question = { query: parameters.get('q') ?? '', sort: sortOf(parameters) };
  const { query, sort } = question;
  const where = parseQuery(query);
  const limit = boundedLimit(parameters, DEFAULT_LIMIT, MAX_PAGE_TRACES);
  const cursorText = parameters.get('cursor');
  const cursor = cursorText ? decodeCursor(question, cursorText) : undefined;
  const { fromUs, toUs } = cursor ?? windowOf(parameters);
  let damaged = false;
  const onDamage = (): void => {
    damaged = true;
  };

  // Hex digits alone may be an id or a text. They are an id if there is such a trace.
  const traceId = where.type === 'trace-id' ? where.traceId : parseTraceId(query.trim());
  const trace = !cursor && traceId && (await reader.summary(traceId, sort, { signal, onDamage }));
  if (trace) {
    const scannedSpans = trace.spanCount;
    return { traces: [trace], nextCursor: null, cutShort: false, scannedSpans, damaged };
  }

  const request = { where, fromUs, toUs, sort, limit, budgetMs };
  const { traces, continuation, cutShort, scannedSpans } = await reader
    .searchPage({ ...request, continuation: cursor?.continuation }, { signal, onDamage })
    .catch((error) => {
      throw error instanceof ContinuationError ? mangledCursor() : error;
    });
  const nextCursor =
    continuation === undefined ? null : encodeCursor(question, { fromUs, toUs, continuation });
  return { traces, nextCursor, cutShort, scannedSpans, damaged };
}

function sortOf(parameters: URLSearchParams): TraceSort {
  const sort = parameters.get('sort') || 'newest';
  if (sort === 'newest' || sort === 'slowest') return sort;
  throw new ApiError(400, `sort must be newest or slowest, not ${quoted(sort)}`);
}
