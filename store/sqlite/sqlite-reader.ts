import type { TraceReader } from '../store';
import type { FolderReader } from './folder-reader';
import { Thread } from './thread';

/** The folder's writer may be in this process, in another, or not running at all. */
export async function openSqliteReader(dataFolder: string): Promise<TraceReader> {
  const script = require.resolve('#sqlite-reader-thread');
  const thread = await Thread.start<FolderReader>(script, dataFolder);
  return {
    services: () => thread.call('services', undefined),
    operations: (service) => thread.call('operations', service),
    traces: (traceIds) => thread.call('traces', traceIds),
    search: (search) => thread.call('search', search),
    close: () => thread.close(),
  };
}
