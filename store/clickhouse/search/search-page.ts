import type { TraceSearch } from '../../../query-language/evaluate';
import { rankOf, type TraceSummary } from '../../../query-language/trace-summary';
import type { PageRequest, TracePage } from '../../store';
import { isOfWantedTrace, MAX_IDS_A_QUERY } from '../trace-rows';
import {
  MAX_CARRIED_INSERTS,
  MAX_CARRIED_PLACES,
  parseContinuation,
  spellContinuation,
} from './continuation';
import { isInMark, takeMark } from './mark';
import { Pace } from './pace';
import type { MarkedSearch } from './places';
import { RankedScan } from './ranked-scan';
import { type Source, Statement } from './sql/statement';
import { summarize } from './summaries';

export async function searchPage(source: Source, request: PageRequest): Promise<TracePage> {
  const { limit, sort, budgetMs = Number.POSITIVE_INFINITY } = request;
  const pace = new Pace(performance.now() + budgetMs);
  const earlier =
    request.continuation === undefined ? undefined : parseContinuation(request.continuation);
  const { mark } = earlier ?? (await takeMark(source, MAX_CARRIED_INSERTS));
  const search = { ...request, mark };
  let scannedSpans = 0;
  const onRead = (rows: number): void => {
    scannedSpans += rows;
  };
  const scan = new RankedScan({ ...source, onRead }, search, pace, earlier?.progress);
  const traces = new Map<string, TraceSummary>();
  let misses = 0;

  /** Returns false at the first trace of the next page, so that the last page is known to be that. */
  const step = async (): Promise<boolean> => {
    const places = await scan.next(Math.min(MAX_IDS_A_QUERY, limit + 1 - traces.size + misses));
    const unknown = places.map(({ traceId }) => traceId).filter((id) => !traces.has(id));
    const summaries = await summariesOf(source, search, unknown);
    for (const { traceId, rank } of places) {
      const summary = summaries.get(traceId);
      // A better match may have put the trace on an earlier page.
      if (!summary || rankOf(summary.match, sort) !== rank) misses++;
      else if (traces.size === limit) return false;
      else traces.set(traceId, summary);
      scan.pass(1);
    }
    return true;
  };
  while ((await step()) && !scan.isOver && pace.leftMs > 0);

  // The next of the newest are soon found again. The slowest take a round through all the time.
  const progress = scan.saved(sort === 'newest' ? 1 : MAX_CARRIED_PLACES);
  return {
    traces: [...traces.values()],
    continuation: scan.isOver ? undefined : spellContinuation(mark, progress),
    cutShort: !scan.isOver && traces.size < limit,
    scannedSpans,
  };
}

/** From the top, a trace's first place is its own, so no summary is needed. */
export async function newestTraceIds(source: Source, search: TraceSearch): Promise<string[]> {
  const mark = { floorUs: Number.MAX_SAFE_INTEGER, arrivalsUs: [] };
  const scan = new RankedScan(source, { ...search, sort: 'newest', mark }, new Pace());
  const found = new Set<string>();
  while (found.size < search.limit && !scan.isOver) {
    const places = await scan.next(search.limit - found.size);
    for (const { traceId } of places) found.add(traceId);
    scan.pass(places.length);
  }
  return [...found];
}

async function summariesOf(
  source: Source,
  search: MarkedSearch,
  traceIds: string[],
): Promise<Map<string, TraceSummary>> {
  if (traceIds.length === 0) return new Map();
  const statement = new Statement(source);
  const rows = `spans WHERE ${isOfWantedTrace(source.connection)} AND ${isInMark(statement, search.mark)}`;
  return summarize(statement, search, rows, traceIds);
}
