import type { Span } from '../../../proto/span';
import { needsWholeTrace } from '../../../query-language/condition';
import { ANY_SPAN } from '../../../query-language/evaluate';
import { rankOf, type TraceSort, type TraceSummary } from '../../../query-language/trace-summary';
import type { RankedFilter, SortKey } from '../../core';
import { PageBuilder } from '../../generic/results';
import { outlineOf } from '../../generic/trace-summarizer';
import type { PageRequest, TracePage } from '../../store';
import type { OpenSegments } from '../segment/open-segments';
import { BlockMatchers } from './block-matcher';
import type { Progress } from './continuation';
import { formatProgress } from './continuation';
import { RankedScan } from './ranked-scan';
import { viewOf } from './snapshot';
import { MAX_BATCH_TRACES, TraceResolver } from './trace-resolver';

const MAX_REMEMBERED_TRACES = 10_000;

/** A settled key may not be its trace's own, so each is checked against all spans of the trace. */
export function searchPage(
  segments: OpenSegments,
  request: PageRequest,
  progress?: Progress,
): TracePage {
  const page = new PageBuilder(request);
  const view = viewOf(segments, progress?.snapshot);
  const blocks = new BlockMatchers(segments, request.where);
  const scan = new RankedScan(blocks, view, request, progress);
  const resolver = new TraceResolver(blocks, view, request);
  const resolved = new Map<string, TraceSummary | undefined>();

  /** Returns false once the page is complete. */
  const step = (): boolean => {
    const keys = scan.settled(Math.min(MAX_BATCH_TRACES, page.batchSize));
    if (keys.length === 0) scan.readBlock();
    else if (!resolved.has(keys[0].traceId)) {
      if (resolved.size > MAX_REMEMBERED_TRACES) resolved.clear();
      const unknown = keys.map(({ traceId }) => traceId).filter((id) => !resolved.has(id));
      for (const [id, summary] of resolver.resolveSome(unknown)) resolved.set(id, summary);
    }
    for (const key of keys) {
      if (key !== scan.candidates.best || !resolved.has(key.traceId)) break;
      const summary = resolved.get(key.traceId);
      if (!page.add(key, summary)) return false;
      scan.candidates.pass();
      // The trace comes up again if its best match lies further on.
      if (summary) scan.candidates.offer(rankOf(summary.match, request.sort), key.traceId);
    }
    return true;
  };
  while (step() && !scan.isOver && page.hasTime);

  // Few blocks reach from one page of the newest into the next. Most do so with the slowest.
  const withScan = !page.isFull || request.sort === 'slowest';
  return page.finish(
    scan.isOver ? undefined : formatProgress(scan.progress(withScan)),
    scan.scannedSpans,
  );
}

/** The first key of each trace. Without `after`, that is the trace's own. */
export function firstSortKeys(
  segments: OpenSegments,
  request: RankedFilter & { limit: number },
  progress?: Progress,
): SortKey[] {
  if (needsWholeTrace(request.where)) {
    const { traces } = searchPage(segments, { ...request, budgetMs: undefined }, progress);
    return traces.map(({ traceId, match }) => ({ rank: rankOf(match, request.sort), traceId }));
  }
  const blocks = new BlockMatchers(segments, request.where);
  const scan = new RankedScan(blocks, viewOf(segments, progress?.snapshot), request, progress);
  const found = new Map<string, SortKey>();
  while (found.size < request.limit && !scan.isOver) {
    const [key] = scan.settled(1);
    if (key) {
      if (!found.has(key.traceId)) found.set(key.traceId, key);
      scan.candidates.pass();
    } else scan.readBlock();
  }
  return [...found.values()];
}

export function summaryOf(
  segments: OpenSegments,
  traceId: string,
  sort: TraceSort,
  archived: readonly Span[],
): TraceSummary | undefined {
  const filter = { ...ANY_SPAN, sort };
  const blocks = new BlockMatchers(segments, filter.where);
  const summarizer = new TraceResolver(blocks, viewOf(segments), filter).summarizer(traceId);
  for (const span of archived) summarizer.add(outlineOf(span), true);
  return summarizer.summary();
}
