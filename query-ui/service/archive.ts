import type { ArchiveAnswer } from '../../analysis/query-api/answers';
import { shortTraceId } from '../../proto/ids';
import type { TraceHeadline } from '../../query-language/trace-summary';
import type { SortKey } from '../../store/sort-key';
import { checkLimit, invalidCursor, QueryError } from './errors';
import type { QueryScope } from './request-context';

const DEFAULT_LIMIT = 20;
/** Each trace of a page is read to sum it up. */
const MAX_LIMIT = 100;

export interface ArchiveRequest {
  readonly limit?: number;
  /** The `nextCursor` of the previous page. */
  readonly cursor?: string;
}

export async function listArchive(
  { reader, options }: QueryScope,
  request: ArchiveRequest,
): Promise<ArchiveAnswer> {
  const limit = checkLimit(request.limit ?? DEFAULT_LIMIT, 1, MAX_LIMIT);
  const after = request.cursor ? keyOf(request.cursor) : undefined;
  const keys = await reader.listArchived({ after, limit: limit + 1 }, options);
  const traces: TraceHeadline[] = [];
  for (const { traceId } of keys.slice(0, limit)) {
    const summary = await reader.summary(traceId, 'newest', options);
    if (!summary) continue; // it was removed meanwhile, or is damaged
    const { services, matchedSpanIds, matchCount, match, ...headline } = summary;
    traces.push(headline);
  }
  return { traces, nextCursor: keys.length > limit ? cursorOf(keys[limit - 1]) : null };
}

export async function unarchive(
  { reader, options }: QueryScope,
  traceId: string,
  force: boolean,
): Promise<void> {
  const trace = `trace ${shortTraceId(traceId)}`;
  if (!force && (await reader.hasExpiredSpans(traceId, options))) {
    throw new QueryError(
      409,
      `the archive has the only copy of spans of ${trace}; pass force=true to delete them for good`,
    );
  }
  if (!(await reader.unarchive(traceId))) throw new QueryError(404, `${trace} is not archived`);
}

function cursorOf({ rank, traceId }: SortKey): string {
  return `${rank}-${traceId}`;
}

function keyOf(cursor: string): SortKey {
  const [, rank, traceId] = /^(\d{1,16})-([\da-f]{32})$/.exec(cursor) ?? [];
  if (!traceId) throw invalidCursor();
  return { rank: Number(rank), traceId };
}
