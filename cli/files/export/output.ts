import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createWriteStream, realpathSync, renameSync, rmSync, statSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';
import { asPlainText } from '../../../service/plain-text';
import { writeToStdout } from '../../terminal/output';
import { CommandError, reasonOf } from '../../terminal/terminal';

type Chunks = AsyncIterable<string | Buffer>;

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

/** The file appears whole or not at all, and until then an older one of that name stays. */
export async function writeFile(path: string, chunks: Chunks): Promise<void> {
  const compress = /\.gz$/i.test(path);
  try {
    const existing = statSync(path, { throwIfNoEntry: false });
    // A pipe or a device must be written to, not replaced.
    if (existing && !existing.isFile()) await write(chunks, compress, path, 'w');
    else await replace(existing ? realpathSync(path) : path, chunks, compress, existing?.mode);
  } catch (error) {
    if (!(error as NodeJS.ErrnoException).syscall) throw error;
    throw new CommandError(`Cannot write ${path}: ${reasonOf(error)}.`);
  }
}

async function replace(path: string, chunks: Chunks, compress: boolean, mode?: number) {
  const temporary = `${path}.${randomBytes(4).toString('hex')}.part`;
  const onSignal = (signal: NodeJS.Signals): void => {
    rmSync(temporary, { force: true });
    process.kill(process.pid, signal); // with this listener gone, it ends the process
  };
  for (const signal of SIGNALS) process.once(signal, onSignal);
  try {
    await write(chunks, compress, temporary, 'wx', mode);
    const file = await open(temporary, 'r+');
    await file.sync().finally(() => file.close());
    renameSync(temporary, path);
  } finally {
    rmSync(temporary, { force: true });
    for (const signal of SIGNALS) process.off(signal, onSignal);
  }
}

async function write(
  chunks: Chunks,
  compress: boolean,
  path: string,
  flags: string,
  mode?: number,
) {
  const file = createWriteStream(path, { flags, mode });
  await once(file, 'open');
  await (compress ? pipeline(chunks, createGzip(), file) : pipeline(chunks, file));
}

/** What is written cannot be taken back, so a failure ends it with `truncationMarker`, which no reader takes. */
export async function writeStandardOutput(
  chunks: Chunks,
  truncationMarker?: string | Buffer,
): Promise<void> {
  let any = false;
  try {
    for await (const chunk of chunks) {
      // Escapes are the same JSON, and the only line breaks in it stand between values.
      await writeToStdout(
        process.stdout.isTTY ? String(chunk).replace(/[^\n]+/g, asPlainText) : chunk,
      );
      any = true;
    }
  } catch (error) {
    if (any && truncationMarker) await writeToStdout(truncationMarker).catch(() => {});
    throw error;
  }
}
