import type { Span } from '../../proto/span';
import {
  needsTraceRows,
  needsWholeTrace,
  withoutTraceConditions,
} from '../../query-language/condition';
import { ANY_SPAN, passes, type SpanFilter, traceFactsOf } from '../../query-language/evaluate';
import { tailTriggerOf } from '../../query-language/log-conditions';
import { isPartialRow } from '../../query-language/merged-trace';
import type { TraceSummary } from '../../query-language/trace-summary';
import type { CandidateQuery, RankedFilter, StoreCore } from '../core';
import { bySortKey, type SortKey } from '../sort-key';
import {
  ContinuationError,
  type NewMatches,
  type NewMatchRequest,
  type PageRequest,
  type ReadOptions,
  type TracePage,
} from '../store';
import { fillPage, type RankedScan, type Summaries, takeKeys, traceIdsOf } from './paging';
import { isNewMatch, newMatchesOf } from './results';
import { summarizeBatch } from './trace-batch';
import { outlineOf, TraceSummarizer } from './trace-summarizer';

/** Batches start small, so that a short time budget is kept, and grow so that a long scan needs few. */
const FIRST_BATCH_KEYS = 16;
const MAX_BATCH_KEYS = 4096;
/** The live tail looks at no more candidates in one call. */
const MAX_TAIL_KEYS = 50_000;

/** A continuation is `page:rank:traceId:snapshot`. */
const CONTINUATION = /^page:(-?\d{1,16}):([0-9a-f]{32}):(.+)$/s;

export function searchPage(
  core: StoreCore,
  request: PageRequest,
  options?: ReadOptions,
): Promise<TracePage> {
  return fillPage(request, async () => {
    const { snapshot = await core.snapshot(options), after } = parseContinuation(
      request.continuation,
    );
    const scan = new CandidateScan(core, { ...request, snapshot, after }, options);
    return {
      scan,
      maxBatchSize: MAX_BATCH_KEYS,
      summarizeSome: async (traceIds) => summarizeAll(await scan.read(traceIds), request),
      continuation: () => `page:${scan.after?.rank}:${scan.after?.traceId}:${snapshot}`,
    };
  });
}

/** Each stored trace that has a row which passes the filter, once, newest first. */
export async function* scanTraces(
  core: StoreCore,
  filter: SpanFilter,
  options?: ReadOptions,
): AsyncGenerator<Span[][]> {
  const snapshot = await core.snapshot(options);
  const where = withoutTraceConditions(filter.where);
  const query = { ...filter, where, sort: 'newest', snapshot, asStored: true } as const;
  const scan = new CandidateScan(core, query, options);
  while (!scan.isOver) {
    const keys = await takeKeys(scan, MAX_BATCH_KEYS);
    const traces = await scan.read(traceIdsOf(keys));
    const summaries = summarizeAll(traces, query);
    yield keys
      .filter(({ rank, traceId }) => summaries.get(traceId)?.match.startUs === rank)
      .map(({ traceId }) => traces.get(traceId) as Span[]);
  }
}

export async function newMatches(
  core: StoreCore,
  { where, from, to, limit }: NewMatchRequest,
  options?: ReadOptions,
): Promise<NewMatches> {
  const filter = { ...ANY_SPAN, where, sort: 'newest' } as const;
  const query = {
    ...filter,
    where: tailTriggerOf(where, true),
    asStored: true,
    snapshot: to,
    since: from,
  };
  const scan = new CandidateScan(core, query, options);
  const matchesAt = async (snapshot: string, traceIds: string[]): Promise<Summaries> =>
    summarizeAll(await scan.read(traceIds, snapshot), filter);
  const now = await core.snapshot(options);
  const found = new Map<string, TraceSummary>();
  let keyCount = 0;
  while (!scan.isOver && found.size <= limit && keyCount <= MAX_TAIL_KEYS) {
    const keys = await takeKeys(scan, MAX_BATCH_KEYS);
    const traceIds = traceIdsOf(keys);
    const [before, after] = [await matchesAt(from, traceIds), await matchesAt(to, traceIds)];
    const fresh = traceIds.filter((traceId) => {
      const summary = after.get(traceId);
      return summary && isNewMatch(before.get(traceId), summary);
    });
    for (const [id, summary] of await matchesAt(now, fresh)) if (summary) found.set(id, summary);
    keyCount += keys.length;
  }
  return newMatchesOf([...found.values()], limit, keyCount <= MAX_TAIL_KEYS);
}

/** The scan over a core's `candidates`. It sizes its batches itself, whatever count is asked for. */
class CandidateScan implements RankedScan {
  scannedSpans = 0;
  /** The last key that was passed. */
  after: SortKey | undefined;
  #keys: SortKey[] = [];
  #limit = FIRST_BATCH_KEYS;
  #hasMore = true;

  constructor(
    private readonly core: StoreCore,
    private readonly query: Omit<CandidateQuery, 'limit'>,
    private readonly options?: ReadOptions,
  ) {
    this.after = query.after;
  }

  get isOver(): boolean {
    return !this.#hasMore && !this.best;
  }

  get best(): SortKey | undefined {
    return this.#keys[0];
  }

  async next(): Promise<SortKey[]> {
    if (this.best) return [...this.#keys];
    const query = { ...this.query, after: this.after, limit: this.#limit };
    const all = await this.core.candidates(query, this.options);
    this.#keys = all.filter((key, at) => at === 0 || bySortKey(all[at - 1], key) !== 0);
    this.#hasMore = all.length >= query.limit;
    this.#limit = Math.min(4 * query.limit, MAX_BATCH_KEYS);
    return [...this.#keys];
  }

  pass(): void {
    this.after = this.#keys.shift();
  }

  async read(traceIds: string[], snapshot = this.query.snapshot): Promise<Map<string, Span[]>> {
    if (traceIds.length === 0) return new Map();
    const traces = await this.core.traces(traceIds, { ...this.options, snapshot });
    for (const spans of traces) this.scannedSpans += spans.length;
    return new Map(traceIds.map((traceId, at) => [traceId, traces[at]]));
  }
}

function summarizeAll(traces: Map<string, Span[]>, filter: RankedFilter): Summaries {
  return new Map([...traces].map(([traceId, spans]) => [traceId, summarize(spans, filter)]));
}

/** Undefined if no span of the trace matches. */
export function summarize(spans: readonly Span[], filter: RankedFilter): TraceSummary | undefined {
  if (spans.length === 0) return undefined;
  if (needsTraceRows(filter.where) || (!filter.asStored && spans.some(isPartialRow))) {
    const { traceId } = spans[0];
    return summarizeBatch([traceId], filter, (add) => spans.forEach(add)).get(traceId);
  }
  const facts = needsWholeTrace(filter.where) ? traceFactsOf(spans) : undefined;
  const matches = spans.map((span) => passes(span, filter, facts));
  if (!matches.includes(true)) return undefined;
  const summarizer = new TraceSummarizer(spans[0].traceId, filter.sort);
  for (const [at, span] of spans.entries()) summarizer.add(outlineOf(span), matches[at]);
  return summarizer.summary();
}

function parseContinuation(text: string | undefined): { snapshot?: string; after?: SortKey } {
  if (text === undefined) return {};
  const [, rank, traceId, snapshot] = CONTINUATION.exec(text) ?? [];
  if (!snapshot) throw new ContinuationError();
  return { snapshot, after: { rank: Number(rank), traceId } };
}
