import { setPriority } from 'node:os';
import { FolderReader } from './folder-reader';
import { serveThread } from './thread';

// When all cores are busy, ingest comes first. Only Linux has a priority per thread.
try {
  if (process.platform === 'linux') setPriority(5);
} catch {} // it is lower already

serveThread(
  (options: { dataFolder: string; blockCacheBytes: number }, report) =>
    new FolderReader(options.dataFolder, report, options.blockCacheBytes),
);
