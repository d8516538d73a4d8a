import { isUtf8 } from 'node:buffer';
import { readFile, stat } from 'node:fs/promises';
import type { Closable } from './shutdown';
import { explainShortage } from './system-errors';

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
 * an editor's rename and Kubernetes' swap of a symbolic link, and it gets no events on network disks.
 */
export async function watchTextFile(path: string, watcher: TextFileWatcher): Promise<Closable> {
  // Noted before each read, so that a write during the read shows as one more change.
  let version = await versionOf(path);
  watcher.take(await readText(path, watcher.maxBytes));

  let isClosed = false;
  let mustRetry = false;
  const timer = setTimeout(async () => {
    const current = await versionOf(path);
    if (current !== version || mustRetry) {
      const wasRetry = current === version;
      version = current;
      mustRetry = false;
      try {
        const text = await readText(path, watcher.maxBytes);
        if (!isClosed) watcher.take(text);
      } catch (error) {
        // A shortage is no fault of this version, which must not be missed because of it.
        mustRetry = explainShortage((error as Error).cause) !== undefined;
        if (!isClosed && !(wasRetry && mustRetry)) watcher.onError((error as Error).message);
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
    const shortage = explainShortage(error);
    if (shortage) throw new Error(shortage, { cause: error });
    const cause = CAUSES[(error as NodeJS.ErrnoException).code ?? ''];
    throw cause ? new Error(cause) : error;
  }
}

/**
 * The text of a file that a person saved: UTF-8 or UTF-16, with or without a byte-order mark, and
 * with any line ending, which comes out as `\n`. A legacy code page cannot be told from another, so
 * it throws an error that names the line.
 */
export function decodeText(bytes: Buffer): string {
  return decode(bytes)
    .replace(/^\ufeff+/, '')
    .replace(/\r+\n?/g, (ending) => (ending.endsWith('\n') ? '\n' : '\n'.repeat(ending.length)));
}

function decode(bytes: Buffer): string {
  const head = bytes.toString('hex', 0, 4);
  if (head === 'fffe0000' || head === '0000feff') {
    throw new Error('it is in UTF-32. Save it as UTF-8');
  }
  // With no mark, the zero half of a first character in ASCII gives UTF-16 away.
  const isLittleEndian = head.startsWith('fffe') || bytes[1] === 0;
  const isBigEndian = head.startsWith('feff') || bytes[0] === 0;
  if (isLittleEndian || isBigEndian) {
    if (bytes.length % 2 === 1) throw new Error('its UTF-16 is cut short. Save it as UTF-8');
    return (isLittleEndian ? bytes : Buffer.from(bytes).swap16()).toString('utf16le');
  }
  if (isUtf8(bytes)) return bytes.toString();
  const lines = bytes.toString('latin1').split('\n');
  const line = 1 + lines.findIndex((text) => !isUtf8(Buffer.from(text, 'latin1')));
  throw new Error(`line ${line} is not UTF-8. Save the file as UTF-8`);
}
