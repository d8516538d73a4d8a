import { MAX_PAGE_TRACES, type SearchAnswer } from '../../../analysis/query-api/answers';
import { shortTraceId } from '../../../proto/ids';
import type { TraceHeadline } from '../../../query-language/trace-summary';
import { getJson } from '../api/request';
import { SHORT_ID_LENGTH, shownIdsStartingWith } from '../display/short-id';

const SHORT_ID = new RegExp(`^[0-9a-f]{${SHORT_ID_LENGTH},15}$`, 'i');
const MAX_FOUND = 20;

export const SHORT_ID_ADVICE = `A short id is looked for among the ${MAX_PAGE_TRACES.toLocaleString('en')} newest traces, and those that this tab has shown. Paste the whole id to find any other.`;

export function mayBeShortId(text: string): boolean {
  return SHORT_ID.test(text);
}

export async function findByShortId(text: string, signal: AbortSignal): Promise<TraceHeadline[]> {
  const digits = text.toLowerCase();
  const shownIds = shownIdsStartingWith(digits).slice(0, MAX_FOUND);
  const pages = await Promise.all([
    ...shownIds.map((traceId) => searchAllTime(traceId, 1, signal)),
    searchAllTime('', MAX_PAGE_TRACES, signal),
  ]);
  const found = pages
    .flatMap(({ traces }) => traces)
    .filter(({ traceId }) => shortTraceId(traceId).startsWith(digits));
  return [...new Map(found.map((trace) => [trace.traceId, trace])).values()].slice(0, MAX_FOUND);
}

export function searchAllTime(
  q: string,
  limit: number,
  signal: AbortSignal,
): Promise<SearchAnswer> {
  return getJson<SearchAnswer>('search', { q, limit: String(limit) }, signal);
}
