import type { Breakdown } from '../../analysis/graph/breakdown-types';
import type { Span } from '../../proto/span';
import type { StoreBackend, StoreCapabilities, StoreCore } from '../core';
import { traceIdsOf } from '../generic/paging';
import { createTraceReader } from '../generic/trace-reader';
import {
  type DamageListener,
  type ReadOptions,
  SMALL_READ_BYTES,
  type StoreListener,
  type TraceReader,
} from '../store';
import type { FolderReader, Query, QueryCall, ScanRequest } from './folder-reader';
import { type QueryKind, ReaderPool } from './reader-pool';
import { parseProgress, parseSnapshot } from './search/continuation';
import { Thread } from './thread';
import { unpackTraces } from './trace-transfer';

type ReaderThread = Thread<FolderReader>;

/**
 * One entry for each reader thread. A thread is started when first needed, so on a quiet server the
 * first answers every query. The last is the pool's reserved thread.
 */
const BLOCK_CACHE_MIB = [32, 8, 8];
/** Any other query may cost as much as a search. */
const KINDS: Partial<Record<Query, QueryKind>> = {
  services: 'lookup',
  operations: 'lookup',
  snapshot: 'lookup',
  summary: 'lookup',
  isArchived: 'lookup',
  graph: 'rollup',
  versions: 'rollup',
  endpoints: 'rollup',
  chart: 'rollup',
  errorGroups: 'rollup',
  statementGroups: 'rollup',
};

/** The folder's writer may be in this process, in another, or not running at all. */
export async function openSqliteReader(
  dataFolder: string,
  listener?: StoreListener,
): Promise<TraceReader> {
  return createTraceReader(await openSqliteBackend(dataFolder, listener));
}

export async function openSqliteBackend(
  dataFolder: string,
  listener?: StoreListener,
): Promise<StoreBackend> {
  const script = require.resolve('#sqlite-reader-thread');
  const threads = BLOCK_CACHE_MIB.map(
    (size): ReaderThread =>
      new Thread(script, { dataFolder, blockCacheBytes: size * 2 ** 20 }, listener),
  );
  await threads[0].start();
  const pool = new ReaderPool(threads);
  let scans = 0;

  const read = <Name extends Query>(
    options: (ReadOptions & { kind?: QueryKind }) | undefined,
    query: Name,
    ...parameters: Parameters<FolderReader[Name]>
  ): Promise<Awaited<ReturnType<FolderReader[Name]>>> =>
    pool.run({
      kind: options?.kind ?? KINDS[query] ?? 'search',
      isRepeatable: query !== 'archive' && query !== 'unarchive',
      signal: options?.signal,
      run: (thread, cancellation, sliceMs) =>
        runQuery(thread, { query, parameters, cancellation, sliceMs }, options?.onDamage),
    });

  async function* scan<Item>(request: ScanRequest, options?: ReadOptions): AsyncGenerator<Item[]> {
    const key = scans++;
    // A scan keeps its state on the second thread, and runs there between other queries.
    const call = (query: Query): Promise<Item[] | undefined> =>
      runQuery(threads[1], { query, parameters: [key, request] }, options?.onDamage);
    await call('startScan');
    try {
      for (let page = await call('nextPage'); page; page = await call('nextPage')) {
        options?.signal?.throwIfAborted();
        if (page.length > 0) yield page;
      }
    } finally {
      // A thread that is closed or dead has released the scan already.
      await call('endScan').catch(() => {});
    }
  }

  const core: StoreCore = {
    services: (options) => read(options, 'services', options?.limit, options?.maxLength),
    operations: (service, options) =>
      read(options, 'operations', service, options?.limit, options?.maxLength),
    snapshot: async (options) => JSON.stringify(await read(options, 'snapshot')),
    async traces(traceIds, { snapshot, limit, maxBytes, wholeOnly, ...options } = {}) {
      const isSmall = wholeOnly && maxBytes !== undefined && maxBytes <= SMALL_READ_BYTES;
      const kind = isSmall || traceIds.length === 1 ? 'lookup' : 'search';
      const at = snapshot === undefined ? undefined : parseSnapshot(snapshot);
      const limits = { limit, maxBytes, wholeOnly };
      return unpackTraces(
        traceIds,
        await read({ ...options, kind }, 'traces', traceIds, limits, at),
      );
    },
    candidates: async ({ snapshot, after, ...request }, options) =>
      read(options, 'sortKeys', request, { snapshot: parseSnapshot(snapshot), after }),
    async close() {
      await Promise.all(threads.map((thread) => thread.close()));
    },
  };
  const capabilities: StoreCapabilities = {
    search: async (search, options) =>
      traceIdsOf(await read(options, 'sortKeys', { ...search, sort: 'newest' })),
    searchPage: async ({ continuation, ...request }, options) => {
      const progress = continuation === undefined ? undefined : parseProgress(continuation);
      return read(options, 'searchPage', request, progress);
    },
    summary: (traceId, sort, options) => read(options, 'summary', traceId, sort),
    tagKeys: (request, options) => read(options, 'tagTexts', { ...request, key: undefined }),
    tagValues: (request, options) => read(options, 'tagTexts', request),
    newMatches: async ({ from, to, ...rest }, options) =>
      read(options, 'newMatches', { ...rest, from: parseSnapshot(from), to: parseSnapshot(to) }),
    graph: (query, options) => read(options, 'graph', query),
    versions: (query, options) => read(options, 'versions', query),
    endpoints: (queries, options) => read(options, 'endpoints', queries),
    chart: (query, options) => read(options, 'chart', query),
    errorGroups: (query, options) => read(options, 'errorGroups', query),
    statementGroups: (query, options) => read(options, 'statementGroups', query),
    async breakdownOfRows(breakdown, options) {
      for await (const [answer] of scan<Breakdown>({ breakdown }, options)) return answer;
      return undefined;
    },
    scanTrace: (traceId, options) => scan<Span>({ traceId }, options),
    scanSpans: (onDamage) => scan<Span>({}, { onDamage }),
    scanTraceIds: (filter, onDamage) => scan<string>({ filter }, { onDamage }),
    archive: (traceId) => read(undefined, 'archive', traceId),
    unarchive: (traceId) => read(undefined, 'unarchive', traceId),
    isArchived: (traceId, options) => read(options, 'isArchived', traceId),
    hasExpiredSpans: (traceId, options) => read(options, 'hasExpiredSpans', traceId),
    listArchived: (request, options) => read(options, 'listArchived', request),
  };
  return { core, capabilities };
}

async function runQuery<Result>(
  thread: ReaderThread,
  call: QueryCall,
  onDamage?: DamageListener,
): Promise<Result> {
  const { result, sawDamage } = await thread.call('run', call);
  if (sawDamage) onDamage?.();
  return result as Result;
}
