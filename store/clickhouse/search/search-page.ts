import type { TraceSummary } from '../../../query-language/trace-summary';
import type { SortKey } from '../../core';
import { PageBuilder } from '../../generic/results';
import type { PageRequest, TracePage } from '../../store';
import { isOfTraces, MAX_IDS_PER_QUERY } from '../traces';
import {
  formatContinuation,
  MAX_CARRIED_INSERTS,
  MAX_CARRIED_KEYS,
  parseContinuation,
} from './continuation';
import { RankedScan } from './ranked-scan';
import { isInSnapshot, takeSnapshot } from './snapshot';
import type { SnapshotSearch } from './sort-keys';
import { type Source, Statement } from './statement';
import { summarize } from './summaries';
import { StepSizer } from './windows';

export async function searchPage(source: Source, request: PageRequest): Promise<TracePage> {
  const page = new PageBuilder(request);
  const sizer = new StepSizer(page.deadlineMs);
  const earlier =
    request.continuation === undefined ? undefined : parseContinuation(request.continuation);
  const { snapshot } = earlier ?? (await takeSnapshot(source, MAX_CARRIED_INSERTS));
  const search = { ...request, snapshot };
  let scannedSpans = 0;
  const onRead = (rows: number): void => {
    scannedSpans += rows;
  };
  const scan = new RankedScan({ ...source, onRead }, search, sizer, earlier?.progress);

  /** Returns false once the page is complete. */
  const step = async (): Promise<boolean> => {
    const keys = await scan.next(Math.min(MAX_IDS_PER_QUERY, page.batchSize));
    const unknown = keys.map(({ traceId }) => traceId).filter((id) => !page.has(id));
    const summaries = await summariesOf(source, search, unknown);
    for (const key of keys) {
      if (!page.add(key, summaries.get(key.traceId))) return false;
      scan.pass(1);
    }
    return true;
  };
  while ((await step()) && !scan.isOver && page.hasTime);

  // The next of the newest are soon found again. The slowest need a round through all windows.
  const progress = scan.saved(request.sort === 'newest' ? 1 : MAX_CARRIED_KEYS);
  return page.finish(
    scan.isOver ? undefined : formatContinuation(snapshot, progress),
    scannedSpans,
  );
}

/** The first key of each trace. Without `after`, that is the trace's own, so no summary is needed. */
export async function firstSortKeys(
  source: Source,
  search: SnapshotSearch & { limit: number; after?: SortKey },
): Promise<SortKey[]> {
  const scan = new RankedScan(source, search, new StepSizer(), {
    settled: [],
    after: search.after,
  });
  const found = new Map<string, SortKey>();
  while (found.size < search.limit && !scan.isOver) {
    const keys = await scan.next(search.limit - found.size);
    for (const key of keys) if (!found.has(key.traceId)) found.set(key.traceId, key);
    scan.pass(keys.length);
  }
  return [...found.values()];
}

async function summariesOf(
  source: Source,
  search: SnapshotSearch,
  traceIds: string[],
): Promise<Map<string, TraceSummary>> {
  if (traceIds.length === 0) return new Map();
  const statement = new Statement(source);
  const rows = `spans WHERE ${isOfTraces(source.connection)} AND ${isInSnapshot(statement, search.snapshot)}`;
  return summarize(statement, search, rows, traceIds);
}
