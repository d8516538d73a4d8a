import { adjust, mergeStoredRows } from '../../analysis/adjusters';
import { byStart } from '../../analysis/adjusters/span-lists';
import { sumOf } from '../../analysis/aggregate';
import { buildTree, type TraceTree } from '../../analysis/tree';
import type { Span } from '../../proto/span';
import { SpanMemory } from '../../proto/span-size';
import { omittedSpanCount } from '../../proto/warnings';
import type { Condition } from '../../query-language/condition';
import type { TraceSearch } from '../../query-language/evaluate';
import { matchingSpans } from '../../query-language/matching-spans';
import { firstNames } from '../../store/generic/results';
import { type LimitedReadOptions, ResultTooLargeError, SMALL_READ_BYTES } from '../../store/store';
import { TraceNotFoundError } from './errors';
import type { QueryScope } from './request-context';

export interface NameList<Item> {
  readonly items: Item[];
  /** A message for the caller, if the list was truncated. */
  readonly truncated: string | undefined;
}

export async function readNames<Item>(
  { options, settings: { maxNames, maxBytes } }: QueryScope,
  read: (options: LimitedReadOptions) => Promise<Item[]>,
  nameOf: (item: Item) => string,
): Promise<NameList<Item>> {
  const maxLength = maxBytes / 16;
  const items = await read({ ...options, limit: maxNames + 1, maxLength });
  const first = firstNames(items.slice(0, maxNames), nameOf, maxLength);
  const isTooLong = sumOf(first, (item) => nameOf(item).length) > maxLength;
  if (!isTooLong && items.length <= maxNames) return { items, truncated: undefined };
  const setting = isTooLong ? '--max-result-memory' : '--max-result-names';
  const listed = isTooLong ? first.slice(0, -1) : first;
  return {
    items: listed,
    truncated: `only the first ${listed.length} are listed; raise ${setting}`,
  };
}

export async function readTraces(
  scope: QueryScope,
  traceIds: readonly string[],
  raw: boolean,
  maxSpans = scope.settings.maxSpans,
): Promise<Span[][]> {
  const distinctIds = [...new Set(traceIds)];
  const traces = await readWithinMemory(scope, distinctIds, maxSpans);
  // Replaced one by one, so that the stored spans and their copies are not all held at once.
  for (const [at, spans] of traces.entries()) {
    traces[at] = raw ? mergeStoredRows(spans).sort(byStart) : adjust(spans, scope.settings);
  }
  const byId = new Map(distinctIds.map((traceId, at) => [traceId, traces[at]]));
  return traceIds.map((traceId) => byId.get(traceId) as Span[]);
}

/** @throws TraceNotFoundError */
export async function readTreePair(scope: QueryScope, traceIds: string[]): Promise<TraceTree[]> {
  return (await readTracePair(scope, traceIds)).map((spans, at) => {
    if (spans.length === 0) throw new TraceNotFoundError(traceIds[at]);
    return buildTree(spans);
  });
}

/**
 * Two adjusted traces that share the memory of one answer. If they do not fit, each gets half, so that
 * a huge trace does not truncate a small one.
 */
async function readTracePair(scope: QueryScope, traceIds: string[]): Promise<Span[][]> {
  const { context, reader, options, settings, pools } = scope;
  const traces = await readTraces(scope, traceIds, false, 2 * settings.maxSpans);
  if (!traces.some(omittedSpanCount) || traceIds[0] === traceIds[1]) return traces;
  traces.length = 0;
  await context.memory.acquire(pools.large, settings.maxBytes);
  const half = { ...options, limit: settings.maxSpans, maxBytes: settings.maxBytes / 2 };
  for (const traceId of traceIds) {
    const [spans] = await reader.traces([traceId], half);
    traces.push(adjust(spans, settings));
  }
  return traces;
}

/**
 * The size of a result is known only once it is read. So it is first read as a small one, then with
 * the memory that is free, and at last with all of it. Only that read may truncate.
 */
async function readWithinMemory(
  { context: { memory }, reader, options, settings, pools }: QueryScope,
  traceIds: readonly string[],
  limit: number,
): Promise<Span[][]> {
  const most = settings.maxBytes;
  const attempts = [
    () => memory.acquire(pools.small, Math.min(most, SMALL_READ_BYTES)),
    () => memory.acquire(pools.large, most / 8, most),
    () => memory.acquire(pools.large, most),
  ];
  for (let attempt = 0; ; attempt++) {
    const maxBytes = await attempts[attempt]();
    const limits = { limit, maxBytes, wholeOnly: maxBytes < most };
    const traces = await reader.traces(traceIds, { ...options, ...limits }).catch(unlessTooLarge);
    if (!traces) continue;
    memory.resize(SpanMemory.of(traces));
    return traces;
  }
}

function unlessTooLarge(error: unknown): undefined {
  if (!(error instanceof ResultTooLargeError)) throw error;
}

const MAX_BATCH_TRACES = 64;
const MAX_BATCH_BYTES = 4 * 1024 ** 2;

/**
 * Reads many traces with little memory. It yields each id in turn with its stored spans, or with
 * none if the trace is too large for a batch.
 */
export async function* readInBatches(
  { reader, options }: QueryScope,
  traceIds: readonly string[],
): AsyncGenerator<[traceId: string, spans: Span[] | undefined]> {
  const limits = { ...options, maxBytes: MAX_BATCH_BYTES, wholeOnly: true };
  for (let start = 0, size = MAX_BATCH_TRACES; start < traceIds.length; ) {
    const batch = traceIds.slice(start, start + size);
    const traces = await reader.traces(batch, limits).catch(unlessTooLarge);
    // It grows slowly, since a read that turns out too large is wasted.
    size = traces ? Math.min(MAX_BATCH_TRACES, size + 1) : Math.ceil(batch.length / 3);
    if (!traces && batch.length > 1) continue;
    for (const [at, traceId] of batch.entries()) yield [traceId, traces?.[at]];
    start += batch.length;
  }
}

export async function findTraces(
  scope: QueryScope,
  search: TraceSearch,
  raw: boolean,
): Promise<Span[][]> {
  const traceIds = await scope.reader.search(search, scope.options);
  const traces = await readTraces(scope, traceIds, raw);
  // The store sorts by the matching span's start, but a list shows the trace's start.
  return traces.filter((spans) => spans.length > 0).sort((a, b) => byStart(b[0], a[0]));
}

export function matchingSpanIds(spans: readonly Span[], condition: Condition): Set<string> {
  return new Set(matchingSpans(spans, condition).map(({ spanId }) => spanId));
}
