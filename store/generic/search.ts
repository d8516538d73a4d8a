import type { Span } from '../../proto/span';
import { needsWholeTrace, withoutTraceConditions } from '../../query-language/condition';
import { ANY_SPAN, passes, type SpanFilter } from '../../query-language/evaluate';
import { traceFactsOf } from '../../query-language/trace-facts';
import type { TraceSummary } from '../../query-language/trace-summary';
import {
  bySortKey,
  type CandidateQuery,
  type RankedFilter,
  type SnapshotReadOptions,
  type SortKey,
  type StoreCore,
} from '../core';
import {
  ContinuationError,
  type NewMatches,
  type NewMatchRequest,
  type PageRequest,
  type ReadOptions,
  type TracePage,
} from '../store';
import { newMatchesOf, PageBuilder } from './results';
import { outlineOf, TraceSummarizer } from './trace-summarizer';

/** Batches start small, so that a short time budget is kept, and grow so that a long scan needs few. */
const FIRST_BATCH_KEYS = 16;
const MAX_BATCH_KEYS = 4096;
/** The live tail looks at no more candidates in one call. */
const MAX_TAIL_KEYS = 50_000;

/** A continuation is `page:rank:traceId:snapshot`. */
const CONTINUATION = /^page:(-?\d{1,16}):([0-9a-f]{32}):(.+)$/s;

export async function searchPage(
  core: StoreCore,
  request: PageRequest,
  options?: ReadOptions,
): Promise<TracePage> {
  const page = new PageBuilder(request);
  let { snapshot, after } = parseContinuation(request.continuation);
  snapshot ??= await core.snapshot(options);
  let scannedSpans = 0;
  const finish = (isOver: boolean): TracePage =>
    page.finish(
      isOver ? undefined : `page:${after?.rank}:${after?.traceId}:${snapshot}`,
      scannedSpans,
    );

  for await (const { keys, isLast } of batchesOf(core, { ...request, snapshot, after }, options)) {
    const traces = await readTraces(core, keys, { ...options, snapshot });
    const summaries = summarizeAll(traces, request);
    for (const spans of traces.values()) scannedSpans += spans.length;
    for (const key of keys) {
      if (!page.add(key, summaries.get(key.traceId))) return finish(false);
      after = key;
    }
    if (!isLast && !page.hasTime) return finish(false);
  }
  return finish(true);
}

/** Each stored trace that has a span which passes the filter, once, newest first. */
export async function* scanTraces(
  core: StoreCore,
  filter: SpanFilter,
  options?: ReadOptions,
): AsyncGenerator<Span[][]> {
  const snapshot = await core.snapshot(options);
  const where = withoutTraceConditions(filter.where);
  const query = { ...filter, where, sort: 'newest', snapshot } as const;
  for await (const { keys } of batchesOf(core, query, options)) {
    const traces = await readTraces(core, keys, { ...options, snapshot });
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
  const matchesAt = async (snapshot: string, keys: SortKey[]): Promise<Map<string, TraceSummary>> =>
    summarizeAll(await readTraces(core, keys, { ...options, snapshot }), filter);
  // With a condition on the whole trace, any new span may be the one that makes it match.
  const query = { ...filter, ...(needsWholeTrace(where) && ANY_SPAN), snapshot: to, since: from };
  const now = await core.snapshot(options);
  const found = new Map<string, TraceSummary>();
  let keyCount = 0;
  for await (const { keys } of batchesOf(core, query, options)) {
    const [before, after] = [await matchesAt(from, keys), await matchesAt(to, keys)];
    const fresh = keys.filter(({ traceId }) => after.has(traceId) && !before.has(traceId));
    for (const [traceId, summary] of await matchesAt(now, fresh)) found.set(traceId, summary);
    keyCount += keys.length;
    if (found.size > limit || keyCount > MAX_TAIL_KEYS) break;
  }
  return newMatchesOf([...found.values()], limit, keyCount <= MAX_TAIL_KEYS);
}

async function* batchesOf(
  core: StoreCore,
  query: Omit<CandidateQuery, 'limit'>,
  options?: ReadOptions,
): AsyncGenerator<{ keys: SortKey[]; isLast: boolean }> {
  let { after } = query;
  for (let limit = FIRST_BATCH_KEYS; ; limit = Math.min(4 * limit, MAX_BATCH_KEYS)) {
    const all = await core.candidates({ ...query, after, limit }, options);
    const keys = all.filter((key, at) => at === 0 || bySortKey(all[at - 1], key) !== 0);
    yield { keys, isLast: all.length < limit };
    if (all.length < limit) return;
    after = keys.at(-1);
  }
}

async function readTraces(
  core: StoreCore,
  keys: readonly SortKey[],
  options: SnapshotReadOptions,
): Promise<Map<string, Span[]>> {
  const traceIds = [...new Set(keys.map(({ traceId }) => traceId))];
  const traces = traceIds.length > 0 ? await core.traces(traceIds, options) : [];
  return new Map(traceIds.map((traceId, at) => [traceId, traces[at]]));
}

/** Of those traces that match. */
function summarizeAll(
  traces: Map<string, Span[]>,
  filter: RankedFilter,
): Map<string, TraceSummary> {
  const summaries = [...traces.values()].flatMap((spans) => summarize(spans, filter) ?? []);
  return new Map(summaries.map((summary) => [summary.traceId, summary]));
}

/** Undefined if no span of the trace matches. */
export function summarize(spans: readonly Span[], filter: RankedFilter): TraceSummary | undefined {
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
