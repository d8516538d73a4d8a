import type { Span } from '../../proto/span';
import type { SpanFilter } from '../../query-language/evaluate';
import type { StoreBackend, StoreCapabilities, StoreCore } from '../core';
import { traceIdsOf } from '../generic/paging';
import { createTraceReader } from '../generic/trace-reader';
import {
  type DamageListener,
  type ReadOptions,
  StoreBusyError,
  type StoreListener,
  type TraceReader,
} from '../store';
import type { FolderReader, Query, QueryCall } from './folder-reader';
import { parseProgress, parseSnapshot } from './search/continuation';
import { Thread } from './thread';
import { unpackTraces } from './trace-transfer';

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
  const newThread = (): ReaderThread => new Thread(script, dataFolder, listener);
  const threads = Array.from({ length: MAX_THREADS }, newThread);
  await threads[0].start();
  const pool = new ReaderPool(threads);
  let scans = 0;

  const read = <Name extends Query>(
    options: ReadOptions | undefined,
    query: Name,
    ...parameters: Parameters<FolderReader[Name]>
  ): Promise<Awaited<ReturnType<FolderReader[Name]>>> =>
    pool.run(options?.signal, (thread, cancellation) =>
      runQuery(thread, { query, parameters, cancellation }, options?.onDamage),
    );

  async function* scan<Item>(
    filter?: SpanFilter,
    onDamage?: DamageListener,
  ): AsyncGenerator<Item[]> {
    const key = scans++;
    // A scan keeps its state on the last thread, and runs there between other queries.
    const call = (query: Query): Promise<Item[] | undefined> =>
      runQuery(threads[MAX_THREADS - 1], { query, parameters: [key, filter] }, onDamage);
    await call('startScan');
    try {
      for (let page = await call('nextPage'); page; page = await call('nextPage')) {
        if (page.length > 0) yield page;
      }
    } finally {
      // A thread that is closed or dead has released the scan already.
      await call('endScan').catch(() => {});
    }
  }

  const core: StoreCore = {
    services: (options) => read(options, 'services', options?.limit),
    operations: (service, options) => read(options, 'operations', service, options?.limit),
    snapshot: async (options) => JSON.stringify(await read(options, 'snapshot')),
    traces: async (traceIds, { snapshot, limit, ...options } = {}) =>
      unpackTraces(
        snapshot === undefined
          ? await read(options, 'traces', traceIds, limit)
          : await read(options, 'tracesAt', parseSnapshot(snapshot), traceIds, limit),
      ),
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
    graph: (minutes, options) => read(options, 'graph', minutes),
    chart: (query, options) => read(options, 'chart', query),
    scanSpans: (onDamage) => scan<Span>(undefined, onDamage),
    scanTraceIds: (filter, onDamage) => scan<string>(filter, onDamage),
    archive: (traceId) => read(undefined, 'archive', traceId),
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

/** Several threads keep slow queries from delaying quick ones. Each is started when first needed. */
const MAX_THREADS = 3;
const MAX_WAITING = 256;

type ReaderThread = Thread<FolderReader>;

/** Gives each query a thread to itself, first come, first served. */
class ReaderPool {
  readonly #busy = new Set<ReaderThread>();
  readonly #waiting = new Set<(thread: ReaderThread) => void>();

  constructor(private readonly threads: readonly ReaderThread[]) {}

  async run<Result>(
    signal: AbortSignal | undefined,
    query: (thread: ReaderThread, cancellation: Int32Array) => Promise<Result>,
  ): Promise<Result> {
    signal?.throwIfAborted();
    const thread = this.threads.find((each) => !this.#busy.has(each)) ?? (await this.#wait(signal));
    this.#busy.add(thread);
    const cancellation = new Int32Array(new SharedArrayBuffer(4));
    const cancel = (): unknown => Atomics.store(cancellation, 0, 1);
    signal?.addEventListener('abort', cancel);
    try {
      signal?.throwIfAborted();
      return await query(thread, cancellation);
    } finally {
      signal?.removeEventListener('abort', cancel);
      const [next] = this.#waiting;
      if (this.#waiting.delete(next)) next(thread);
      else this.#busy.delete(thread);
      signal?.throwIfAborted();
    }
  }

  #wait(signal: AbortSignal | undefined): Promise<ReaderThread> {
    if (this.#waiting.size >= MAX_WAITING)
      throw new StoreBusyError('too many queries are waiting; try again');
    return new Promise((resolve, reject) => {
      const giveUp = (): unknown => this.#waiting.delete(resolve) && reject(signal?.reason);
      this.#waiting.add(resolve);
      signal?.addEventListener('abort', giveUp, { once: true });
    });
  }
}
