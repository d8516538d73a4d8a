import { setPriority } from 'node:os';
import { FolderReader, type ReaderOptions } from './folder-reader';
import { serveThread } from './thread';

// When all cores are busy, ingest comes first. Only Linux has a priority per thread.
try {
  if (process.platform === 'linux') setPriority(5);
} catch {} // it is lower already

serveThread((options: ReaderOptions, report) => new FolderReader(options, report));
