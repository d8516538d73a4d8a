import { countedPartOf } from '../../analysis/graph/peers';
import type { Span } from '../../proto/span';
import { GroupCommit } from '../../service/group-commit';
import {
  DEFAULT_MAX_DISK_BYTES,
  DEFAULT_RETENTION_MS,
  type SpanWriter,
  StoreError,
  type StoreListener,
} from '../store';
import type { PackedBlock } from './block/layout';
import { memoryOf, packBlocks, packBlocksByTime } from './block/pack';
import type { FolderWriter, FolderWriterOptions } from './folder-writer';
import { Thread } from './thread';

const HOUR_MS = 60 * 60 * 1000;
/** The service graph joins parents and children among this many recent spans, of 68 bytes each. */
const REMEMBERED_SPANS = 2 ** 19;
const MAX_SWEEP_INTERVAL_MS = 5000;

/** Waiting writes share a commit up to this size, so that packing never holds the loop for long. */
const MAX_COMMIT_SPANS = 8192;

export async function openSqliteWriter(
  settings: Partial<FolderWriterOptions> & { dataFolder: string },
  listener?: StoreListener,
): Promise<SpanWriter> {
  const { retentionMs = DEFAULT_RETENTION_MS, maxDiskBytes = DEFAULT_MAX_DISK_BYTES } = settings;
  const options: FolderWriterOptions = {
    dataFolder: settings.dataFolder,
    retentionMs,
    maxDiskBytes,
    sync: settings.sync ?? false,
    rememberedSpans: settings.rememberedSpans ?? REMEMBERED_SPANS,
    // Whole segments are deleted, so each is a small part of either bound.
    maxSegmentBytes: settings.maxSegmentBytes ?? Math.min(256 * 1024 * 1024, maxDiskBytes / 16),
    maxSegmentAgeMs: settings.maxSegmentAgeMs ?? Math.min(6 * HOUR_MS, retentionMs / 16),
  };
  const script = require.resolve('#sqlite-writer-thread');
  const thread = await new Thread<FolderWriter>(script, options, listener).start();

  // Spans cross to the writer's thread as packed blocks, because those move without a copy while
  // objects would have to be cloned one by one.
  const send = (method: 'append' | 'count', blocks: PackedBlock[]): Promise<void> =>
    thread.call(method, blocks, memoryOf(blocks));
  const commits = new GroupCommit<readonly Span[]>({
    commit: async (writes) =>
      send('append', packBlocksByTime(([] as Span[]).concat(...writes), Date.now())),
    sizeOf: (spans) => spans.length,
    maxSize: MAX_COMMIT_SPANS,
  });
  let isClosed = false;
  // The next sweep is scheduled when this one ends, so they cannot pile up behind a stalled disk.
  const sweep = async (): Promise<void> => {
    await thread.call('sweep', undefined).catch(() => {});
    if (!isClosed) sweeper.refresh();
  };
  const sweeper = setTimeout(sweep, Math.min(MAX_SWEEP_INTERVAL_MS, retentionMs / 16)).unref();

  return {
    write(spans) {
      if (isClosed) return Promise.reject(new StoreError('The store is closed.'));
      return spans.length === 0 ? Promise.resolve() : commits.add(spans);
    },
    count: async (spans) => send('count', packBlocks(spans.map(countedPartOf))),
    async close() {
      isClosed = true;
      clearTimeout(sweeper);
      await commits.flush();
      await thread.close();
    },
  };
}
