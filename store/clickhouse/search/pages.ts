import { tagsIn } from '../../../query-language/log-conditions';
import { rankOf } from '../../../query-language/trace-summary';
import { fillPage, firstSortKeys, type PageSource } from '../../generic/paging';
import type { SortKey } from '../../sort-key';
import type { PageRequest, TracePage } from '../../store';
import { isOfTraces, MAX_IDS_PER_QUERY } from '../traces';
import {
  formatContinuation,
  MAX_CARRIED_INSERTS,
  MAX_CARRIED_KEYS,
  type Progress,
  parseContinuation,
} from './continuation';
import { mayHaveLogs, type TraceRows } from './partial-rows';
import { WindowScan } from './ranked-scan';
import { isInSnapshot, takeSnapshot } from './snapshot';
import type { SnapshotSearch } from './sort-keys';
import type { Source } from './statement';
import { summarize } from './summaries';
import { StepSizer } from './windows';

export function searchPage(source: Source, request: PageRequest): Promise<TracePage> {
  return fillPage(request, async (deadlineMs) => {
    const { continuation, where } = request;
    const earlier = continuation === undefined ? undefined : parseContinuation(continuation);
    const [{ snapshot }, hasLogs] = await Promise.all([
      earlier ?? takeSnapshot(source, MAX_CARRIED_INSERTS),
      mayHaveLogs(source, where),
    ]);
    const search = { ...request, snapshot, hasLogs };
    return pageSourceOf(source, search, earlier?.progress, new StepSizer(deadlineMs));
  });
}

/** The first key of each trace that matches. It sums up no trace, unless partial rows may matter. */
export async function sortKeys(
  source: Source,
  request: SnapshotSearch & { readonly limit: number },
  after?: SortKey,
): Promise<SortKey[]> {
  const { where, asStored, limit, sort } = request;
  const hasLogs = !asStored && (await mayHaveLogs(source, where));
  const search = { ...request, hasLogs };
  // A log may also keep its span from matching, and that the scan cannot tell.
  if (!hasLogs || tagsIn(where).length === 0) {
    const scan = new WindowScan(source, search, { settled: [], after });
    const keys = await firstSortKeys(scan, limit);
    if (asStored || !scan.isUnsure) return keys;
  }
  // A caller's time budget must not apply, since fewer keys than the limit mean the end.
  const { traces } = await fillPage({ ...search, budgetMs: undefined }, () =>
    pageSourceOf(source, search, { settled: [], after }),
  );
  return traces.map(({ traceId, match }) => ({ rank: rankOf(match, sort), traceId }));
}

function pageSourceOf(
  source: Source,
  search: SnapshotSearch,
  progress?: Progress,
  sizer?: StepSizer,
): PageSource {
  const { snapshot, sort } = search;
  const scan = new WindowScan(source, search, progress, sizer);
  // The next of the newest are soon found again. The slowest need a round through all windows.
  const maxKeys = sort === 'newest' ? 1 : MAX_CARRIED_KEYS;
  const rows: TraceRows = (statement) =>
    `spans WHERE ${isOfTraces(source.connection)} AND ${isInSnapshot(statement, snapshot)}`;
  return {
    scan,
    maxBatchSize: MAX_IDS_PER_QUERY,
    summarizeSome: (traceIds) => summarize(source, search, rows, traceIds),
    continuation: () => formatContinuation(snapshot, scan.saved(maxKeys)),
  };
}
