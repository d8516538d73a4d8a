import { createHash } from 'node:crypto';
import { deflateRawSync, inflateRawSync } from 'node:zlib';
import { MAX_PAGE_TRACES, type SearchAnswer } from '../../analysis/query-api/answers';
import { parseTraceId } from '../../proto/ids';
import { inEnvironment } from '../../query-language/environment';
import { parseQuery } from '../../query-language/parse';
import { type TraceSort, unverifiedNotes } from '../../query-language/trace-summary';
import { ContinuationError } from '../../store/store';
import { badRequest, checkLimit, invalidCursor } from './errors';
import { type QueryScope, remainingMs, type TimeRange } from './request-context';

const DEFAULT_LIMIT = 20;
const CURSOR_VERSION = '1';
/** A cursor's checksum detects accidents and needs no secret, since a cursor shows nothing that a search does not. */
const CHECKSUM_BYTES = 6;
const MAX_INFLATED_BYTES = 16 * 1024;

export interface SearchRequest extends TimeRange {
  readonly query?: string;
  /** A query for one trace's id finds it in any environment. */
  readonly environment?: string;
  readonly sort?: TraceSort;
  readonly limit?: number;
  /** The `nextCursor` of the previous page. It overrides the time range. */
  readonly cursor?: string;
}

/** @param maxBudgetMs how long the store may scan before it returns a page that is not full */
export async function search(
  { context, reader, options }: QueryScope,
  request: SearchRequest,
  maxBudgetMs = 2000,
): Promise<SearchAnswer> {
  const { query = '', sort = 'newest', environment } = request;
  const where = parseQuery(query);
  const limit = checkLimit(request.limit ?? DEFAULT_LIMIT, 1, MAX_PAGE_TRACES);
  const cursor = request.cursor
    ? decodeCursor({ query, sort, environment }, request.cursor)
    : undefined;
  const { fromUs, toUs } = cursor ?? searchedRange(request);
  const { damage } = context;

  // Hex digits alone may be an id or a text. They are an id if there is such a trace.
  const traceId = where.type === 'trace-id' ? where.traceId : parseTraceId(query.trim());
  const trace = !cursor && traceId && (await reader.summary(traceId, sort, options));
  if (trace) {
    const page = { traces: [trace], nextCursor: null, cutShort: false };
    return { ...page, scannedSpans: trace.spanCount, damaged: damage.isDamaged };
  }

  const budgetMs = Math.min(maxBudgetMs, remainingMs(context) / 3);
  const pageRequest = {
    where: inEnvironment(where, environment),
    fromUs,
    toUs,
    sort,
    limit,
    budgetMs,
  };
  const { traces, continuation, cutShort, scannedSpans } = await reader
    .searchPage({ ...pageRequest, continuation: cursor?.continuation }, options)
    .catch((error) => {
      throw error instanceof ContinuationError ? invalidCursor() : error;
    });
  const nextCursor =
    continuation === undefined
      ? null
      : encodeCursor({ query, sort, environment }, { fromUs, toUs, continuation });
  const notes = unverifiedNotes(traces);
  const answer = { traces, nextCursor, cutShort, scannedSpans, damaged: damage.isDamaged };
  return notes.length > 0 ? { ...answer, notes } : answer;
}

/** By default, a search covers all time until now. */
export function searchedRange({ startUs = 0, endUs }: TimeRange): { fromUs: number; toUs: number } {
  if (endUs !== undefined && endUs < startUs) {
    throw badRequest('end must not be before start; both are microseconds since 1970');
  }
  return { fromUs: startUs, toUs: endUs ?? (Date.now() + 1) * 1000 };
}

interface Search {
  readonly query: string;
  readonly sort: TraceSort;
  readonly environment?: string;
}

interface Cursor {
  /** The time range of the first page, so that "now" stays what it was. */
  readonly fromUs: number;
  readonly toUs: number;
  /** The store's own cursor. */
  readonly continuation: string;
}

/** It holds all that the next page needs, so any query process can answer that. */
export function encodeCursor(search: Search, { fromUs, toUs, continuation }: Cursor): string {
  const fields = [fingerprintOf(search), fromUs, toUs, continuation];
  return withChecksum(deflateRawSync(JSON.stringify(fields)));
}

export function decodeCursor(search: Search, text: string): Cursor {
  const [fingerprint, fromUs, toUs, continuation] = fieldsOf(text);
  const isValid =
    typeof fromUs === 'number' && typeof toUs === 'number' && typeof continuation === 'string';
  if (!isValid) throw invalidCursor();
  if (fingerprint !== fingerprintOf(search)) {
    throw badRequest(
      'cursor belongs to another search; send it with the same q, environment and sort, or start again without it',
    );
  }
  return { fromUs, toUs, continuation };
}

function fieldsOf(text: string): unknown[] {
  const deflated = Buffer.from(text.slice(CURSOR_VERSION.length), 'base64url').subarray(
    CHECKSUM_BYTES,
  );
  if (withChecksum(deflated) !== text) return [];
  try {
    const json = inflateRawSync(deflated, { maxOutputLength: MAX_INFLATED_BYTES }).toString();
    const fields: unknown = JSON.parse(json);
    return Array.isArray(fields) ? fields : [];
  } catch {
    return [];
  }
}

function withChecksum(deflated: Buffer): string {
  const checksum = createHash('sha256').update(deflated).digest().subarray(0, CHECKSUM_BYTES);
  // The version comes first, so that no cursor begins with a dash and is taken for a flag.
  return CURSOR_VERSION + Buffer.concat([checksum, deflated]).toString('base64url');
}

function fingerprintOf({ query, sort, environment }: Search): string {
  const scope = environment === undefined ? '' : JSON.stringify(environment);
  return createHash('sha256')
    .update(`${scope}${sort} ${query.trim()}`)
    .digest('base64url')
    .slice(0, 11);
}
