import { serveThread } from '../thread';
import { AlertFile } from './file';

serveThread((path: string) => new AlertFile(path));
