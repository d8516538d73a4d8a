import { FolderReader } from './folder-reader';
import { serveThread } from './thread';

serveThread((dataFolder: string) => new FolderReader(dataFolder));
