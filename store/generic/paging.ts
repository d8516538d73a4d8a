import { rankOf, type TraceSummary } from '../../query-language/trace-summary';
import type { SortKey } from '../sort-key';
import type { PageRequest, TracePage } from '../store';

/**
 * Goes through the sort keys of a search in order. Each store finds them in its own way. A key is that
 * of a span which may match, so a trace may come under several, or turn out not to match.
 */
export interface RankedScan {
  readonly isOver: boolean;
  /** The key that `pass` moves past. */
  readonly best: SortKey | undefined;
  /**
   * About `count` keys whose order is final. If none is waiting, it does one bounded step of work,
   * which may find none. The keys stay until they are passed.
   */
  next(count: number): Promise<SortKey[]> | SortKey[];
  /** @param ownKey the key of that trace's best match, for a scan that has dropped its other keys */
  pass(ownKey?: SortKey): void;
}

/** One search, as a store runs it. */
export interface PageSource {
  readonly scan: RankedScan & { readonly scannedSpans: number };
  /** The most keys to ask the scan for at once. */
  readonly maxBatchSize: number;
  /** For the first trace, and as many after it as fit a batch: its summary, if it matches. */
  summarizeSome(traceIds: string[]): Promise<Summaries> | Summaries;
  /** The text from which a later page resumes the scan. */
  continuation(isPageFull: boolean): string;
}

export type Summaries = Map<string, TraceSummary | undefined>;

const MAX_CACHED_SUMMARIES = 10_000;

/**
 * Fills one page of a search. A trace is taken only at the key of its best match, since any other key
 * would show it on two pages.
 * @param open gets the time, by `performance.now()`, at which the page's budget runs out
 */
export async function fillPage(
  { limit, sort, budgetMs = Number.POSITIVE_INFINITY }: PageRequest,
  open: (deadlineMs: number) => Promise<PageSource> | PageSource,
): Promise<TracePage> {
  const deadlineMs = performance.now() + budgetMs;
  const { scan, maxBatchSize, summarizeSome, continuation } = await open(deadlineMs);
  const summaries: Summaries = new Map();
  const traces: TraceSummary[] = [];
  let misses = 0;

  /** Returns false at the first trace of the next page, so that the last page is known as such. */
  const step = async (): Promise<boolean> => {
    // The more keys have been rejected, the more are fetched at once.
    const keys = await scan.next(Math.min(maxBatchSize, limit + 1 - traces.length + misses));
    if (keys.length > 0 && !summaries.has(keys[0].traceId)) {
      if (summaries.size > MAX_CACHED_SUMMARIES) summaries.clear();
      const unknown = traceIdsOf(keys).filter((traceId) => !summaries.has(traceId));
      for (const [id, summary] of await summarizeSome(unknown)) summaries.set(id, summary);
    }
    for (const key of keys) {
      if (key !== scan.best || !summaries.has(key.traceId)) break;
      const summary = summaries.get(key.traceId);
      const ownKey = summary && { rank: rankOf(summary.match, sort), traceId: key.traceId };
      if (!summary || ownKey?.rank !== key.rank) misses++;
      else if (traces.length === limit) return false;
      else traces.push(summary);
      scan.pass(ownKey);
    }
    return true;
  };
  while ((await step()) && !scan.isOver && performance.now() < deadlineMs);

  const isFull = traces.length === limit;
  const next = scan.isOver ? undefined : continuation(isFull);
  const cutShort = next !== undefined && !isFull;
  return { traces, continuation: next, cutShort, scannedSpans: scan.scannedSpans };
}

/** The first key of each trace. For a scan that begins at the top, that is the trace's own. */
export async function firstSortKeys(scan: RankedScan, limit: number): Promise<SortKey[]> {
  const found = new Map<string, SortKey>();
  while (found.size < limit && !scan.isOver) {
    for (const key of await takeKeys(scan, limit - found.size)) {
      if (!found.has(key.traceId)) found.set(key.traceId, key);
    }
  }
  return [...found.values()];
}

/** Like `next`, but also passes the keys. */
export async function takeKeys(scan: RankedScan, count: number): Promise<SortKey[]> {
  const keys = await scan.next(count);
  for (const _ of keys) scan.pass();
  return keys;
}

/** In order, and without repeats. */
export function traceIdsOf(keys: readonly { traceId: string }[]): string[] {
  return [...new Set(keys.map(({ traceId }) => traceId))];
}
