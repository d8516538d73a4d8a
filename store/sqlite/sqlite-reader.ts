import type { Span } from '../../proto/span';
import type { SpanFilter } from '../search';
import type { TraceReader } from '../store';
import type { FolderReader } from './folder-reader';
import { Thread } from './thread';

/** The folder's writer may be in this process, in another, or not running at all. */
export async function openSqliteReader(dataFolder: string): Promise<TraceReader> {
  const script = require.resolve('#sqlite-reader-thread');
  const thread = await Thread.start<FolderReader>(script, dataFolder);
  let scans = 0;

  async function* scan<Item>(filter?: SpanFilter): AsyncGenerator<Item[]> {
    const key = scans++;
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
    services: () => thread.call('services', undefined),
    operations: (service) => thread.call('operations', service),
    traces: (traceIds) => thread.call('traces', traceIds),
    search: (search) => thread.call('search', search),
    scanSpans: () => scan<Span>(),
    scanTraceIds: (filter) => scan<string>(filter),
    archive: (traceId) => thread.call('archive', traceId),
    close: () => thread.close(),
  };
}
