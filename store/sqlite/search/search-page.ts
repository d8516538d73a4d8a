import type { Span } from '../../../proto/span';
import { needsWholeTrace } from '../../../query-language/condition';
import type { TraceSearch } from '../../../query-language/evaluate';
import { rankOf, type TraceSort, type TraceSummary } from '../../../query-language/trace-summary';
import type { PageRequest, TracePage } from '../../store';
import { outlineOf } from '../../trace-tally';
import type { OpenSegments } from '../segment/open-segments';
import type { Progress } from './continuation';
import { viewOf } from './folder-view';
import { OpenedBlocks } from './opened-blocks';
import { type RankedFilter, RankedScan } from './ranked-scan';
import { MAX_BATCH_TRACES, TraceResolver } from './trace-resolver';

const MAX_REMEMBERED_TRACES = 10_000;

/**
 * A settled place is a trace's own only if the span there is its best match. Its best may have put it
 * on an earlier page, or a condition on the whole trace may rule this span out, so each is resolved.
 */
export function searchPage(
  segments: OpenSegments,
  request: PageRequest,
  progress?: Progress,
): TracePage {
  const { limit, sort, budgetMs = Number.POSITIVE_INFINITY } = request;
  const deadlineMs = performance.now() + budgetMs;
  const view = viewOf(segments, progress?.mark);
  const blocks = new OpenedBlocks(segments, request.where);
  const scan = new RankedScan(blocks, view, request, progress);
  const resolver = new TraceResolver(blocks, view, request);
  const resolved = new Map<string, TraceSummary | undefined>();
  const traces: TraceSummary[] = [];
  let misses = 0;

  /** Returns false at the first trace of the next page, so that the last page is known to be that. */
  const step = (): boolean => {
    const wanted = Math.min(MAX_BATCH_TRACES, limit + 1 - traces.length + misses);
    const places = scan.settled(wanted);
    if (places.length === 0) scan.readBlock();
    else if (!resolved.has(places[0].traceId)) {
      if (resolved.size > MAX_REMEMBERED_TRACES) resolved.clear();
      const unknown = places.map(({ traceId }) => traceId).filter((id) => !resolved.has(id));
      for (const [traceId, summary] of resolver.resolveSome(unknown))
        resolved.set(traceId, summary);
    }
    for (const place of places) {
      if (place !== scan.candidates.best || !resolved.has(place.traceId)) break;
      const summary = resolved.get(place.traceId);
      const rank = summary && rankOf(summary.match, sort);
      if (!summary || rank !== place.rank) misses++;
      else if (traces.length === limit) return false;
      else traces.push(summary);
      scan.candidates.pass();
      if (rank !== undefined) scan.candidates.offer(rank, place.traceId); // taken if it lies ahead
    }
    return true;
  };
  while (step() && !scan.isOver && performance.now() < deadlineMs);

  const { isOver, scannedSpans } = scan;
  const cutShort = !isOver && traces.length < limit;
  // Few blocks reach from one page of the newest into the next. Most do so with the slowest.
  const withScan = cutShort || sort === 'slowest';
  const continuation = isOver ? undefined : JSON.stringify(scan.progress(withScan));
  return { traces, continuation, cutShort, scannedSpans };
}

/** From the top, a trace's first place is its own, unless a condition needs the whole of it. */
export function newestTraceIds(segments: OpenSegments, search: TraceSearch): string[] {
  const request = { ...search, sort: 'newest' } as const;
  if (needsWholeTrace(search.where)) {
    return searchPage(segments, request).traces.map(({ traceId }) => traceId);
  }
  const scan = new RankedScan(new OpenedBlocks(segments, search.where), viewOf(segments), request);
  const found = new Set<string>();
  while (found.size < search.limit && !scan.isOver) {
    const [place] = scan.settled(1);
    if (place) {
      found.add(place.traceId);
      scan.candidates.pass();
    } else scan.readBlock();
  }
  return [...found];
}

export function summaryOf(
  segments: OpenSegments,
  traceId: string,
  sort: TraceSort,
  archived: readonly Span[],
): TraceSummary | undefined {
  const where = { type: 'all', of: [] } as const;
  const filter: RankedFilter = { where, fromUs: 0, toUs: Number.MAX_SAFE_INTEGER, sort };
  const blocks = new OpenedBlocks(segments, where);
  const tally = new TraceResolver(blocks, viewOf(segments), filter).tally(traceId);
  for (const span of archived) tally.add(outlineOf(span), true);
  return tally.summary();
}
