import type { Span } from '../../proto/span';
import type { SpanFilter } from '../search';
import type { TraceReader } from '../store';
import type { StoreListener } from '../store-events';
import { ReaderPool } from './reader-pool';

/** The folder's writer may be in this process, in another, or not running at all. */
export async function openSqliteReader(
  dataFolder: string,
  listener?: StoreListener,
): Promise<TraceReader> {
  const pool = await ReaderPool.open(dataFolder, listener);
  let scans = 0;

  async function* scan<Item>(filter?: SpanFilter): AsyncGenerator<Item[]> {
    const key = scans++;
    const thread = pool.last;
    await thread.call('startScan', { key, filter });
    try {
      for (;;) {
        const page = await thread.call('nextPage', key);
        if (!page) return;
        if (page.length > 0) yield page as Item[];
      }
    } finally {
      // A thread that is closed or dead has let go of the scan already.
      await thread.call('endScan', key).catch(() => {});
    }
  }

  return {
    services: ({ signal, limit } = {}) =>
      pool.run(signal, (thread, cancellation) => thread.call('services', { limit, cancellation })),
    operations: (service, { signal, limit } = {}) =>
      pool.run(signal, (thread, cancellation) =>
        thread.call('operations', { service, limit, cancellation }),
      ),
    traces: (traceIds, { signal, limit } = {}) =>
      pool.run(signal, (thread, cancellation) =>
        thread.call('traces', { traceIds, limit, cancellation }),
      ),
    search: (search, { signal } = {}) =>
      pool.run(signal, (thread, cancellation) => thread.call('search', { search, cancellation })),
    scanSpans: () => scan<Span>(),
    scanTraceIds: (filter) => scan<string>(filter),
    archive: (traceId) => pool.run(undefined, (thread) => thread.call('archive', traceId)),
    close: () => pool.close(),
  };
}
