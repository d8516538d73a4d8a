import { setPriority } from 'node:os';
import { FolderReader } from './folder-reader';
import { serveThread } from './thread';

// Where the cores are all busy, ingest comes first. Only on Linux is a priority one thread's own.
try {
  if (process.platform === 'linux') setPriority(5);
} catch {} // it is lower already

serveThread((dataFolder: string, report) => new FolderReader(dataFolder, report));
