import { FolderWriter, type FolderWriterOptions } from './folder-writer';
import { serveThread } from './thread';

serveThread((options: FolderWriterOptions, report) => new FolderWriter(options, report));
