import { readFile, stat } from 'node:fs/promises';
import type { Closable } from '../context';
import { decodeText } from './decode-text';

export interface TextFileWatcher {
  readonly maxBytes: number;
  /** By default a second. */
  readonly intervalMs?: number;
  /** Gets the text at the start and after each change. It may throw, to refuse it. */
  take(text: string): void;
  /** Called once for each later version that could not be read or was refused. */
  onError(reason: string): void;
}

/**
 * Rejects if the first version cannot be read or is refused.
 *
 * It looks at the path once a second. `fs.watch` follows the file and not the path, so it would miss
 * an editor's rename and Kubernetes' swap of a symbolic link, and it hears nothing on network disks.
 */
export async function watchTextFile(path: string, watcher: TextFileWatcher): Promise<Closable> {
  // Noted before each read, so that a write during the read shows as one more change.
  let version = await versionOf(path);
  watcher.take(await readText(path, watcher.maxBytes));

  let isClosed = false;
  const timer = setTimeout(async () => {
    const current = await versionOf(path);
    if (current !== version) {
      version = current;
      try {
        const text = await readText(path, watcher.maxBytes);
        if (!isClosed) watcher.take(text);
      } catch (error) {
        if (!isClosed) watcher.onError((error as Error).message);
      }
    }
    if (!isClosed) timer.refresh();
  }, watcher.intervalMs ?? 1000).unref();

  return {
    async close() {
      isClosed = true;
      clearTimeout(timer);
    },
  };
}

function versionOf(path: string): Promise<string> {
  return stat(path, { bigint: true }).then(
    ({ dev, ino, size, mtimeNs, ctimeNs }) => [dev, ino, size, mtimeNs, ctimeNs].join(),
    (error: NodeJS.ErrnoException) => String(error.code),
  );
}

const CAUSES: Readonly<Record<string, string>> = {
  ENOENT: 'there is no such file',
  EACCES: 'this user may not read it',
};

export async function readText(path: string, maxBytes: number): Promise<string> {
  try {
    const stats = await stat(path);
    // Reading a pipe could wait for ever.
    if (!stats.isFile()) throw new Error('it is not a regular file');
    if (stats.size > maxBytes) throw new Error(`it is over ${maxBytes} bytes`);
    return decodeText(await readFile(path));
  } catch (error) {
    const cause = CAUSES[(error as NodeJS.ErrnoException).code ?? ''];
    throw cause ? new Error(cause) : error;
  }
}
