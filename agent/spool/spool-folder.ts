import { appendFile, mkdir, open, readdir, readFile, rename, rm, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { StartupError } from '../../service/startup-error';
import { countWritten } from './records';

const FORMAT_VERSION = 1;
/** `0000000007-open.v1` is being written. `0000000007-1024.v1` is sealed, and holds that many spans. */
const NAME = /^(\d{10})-(open|\d+)\.v(\d+)$/;
const MAX_DAMAGED_FILES = 8;

export interface SpoolFile {
  readonly number: number;
  isSealed: boolean;
  spanCount: number;
  bytes: number;
}

/** The spool's files on disk. Each change is one that a kill cannot leave half made. */
export class SpoolFolder {
  /** @param sync whether a write waits for the disk, and so survives a loss of power */
  constructor(
    readonly path: string,
    private readonly sync: boolean,
  ) {}

  /** Oldest first, all sealed. */
  async recover(): Promise<SpoolFile[]> {
    await mkdir(this.path, { recursive: true });
    const files: SpoolFile[] = [];
    for (const name of (await readdir(this.path)).sort()) {
      const [, number, count, version] = NAME.exec(name) ?? [];
      if (number === undefined) continue;
      const path = join(this.path, name);
      if (Number(version) > FORMAT_VERSION) {
        throw new StartupError(
          `${path} has format ${version}, and this Spanline reads up to format ${FORMAT_VERSION}. Upgrade Spanline, or pass another --data folder.`,
        );
      }
      const isSealed = count !== 'open';
      const spanCount = isSealed ? Number(count) : countWritten(await readFile(path));
      const file = { number: Number(number), isSealed, spanCount, bytes: (await stat(path)).size };
      await this.seal(file);
      files.push(file);
    }
    return files;
  }

  async append(file: SpoolFile, record: Buffer): Promise<void> {
    await appendFile(this.#pathOf(file), record);
    if (!this.sync) return;
    await flush(this.#pathOf(file));
    if (file.bytes === 0 && process.platform !== 'win32') await flush(this.path);
  }

  /** Its name then says how many spans it holds, so that damage to it can be counted. */
  async seal(file: SpoolFile): Promise<void> {
    if (file.isSealed) return;
    await rename(this.#pathOf(file), this.#pathOf({ ...file, isSealed: true }));
    file.isSealed = true;
  }

  read(file: SpoolFile): Promise<Buffer> {
    return readFile(this.#pathOf(file));
  }

  remove(file: SpoolFile): Promise<void> {
    return rm(this.#pathOf(file), { force: true });
  }

  /** Moves it into `damaged/`, which keeps the latest few. Returns where it is now. */
  async quarantine(file: SpoolFile): Promise<string> {
    const folder = join(this.path, 'damaged');
    const path = join(folder, `${Date.now()}-${file.number}.v${FORMAT_VERSION}`);
    await mkdir(folder, { recursive: true });
    // Listed first: after the clock is set back, the new file would sort as the oldest.
    const earlier = (await readdir(folder)).sort();
    await rename(this.#pathOf(file), path);
    for (const name of earlier.slice(0, 1 - MAX_DAMAGED_FILES)) {
      await rm(join(folder, name), { force: true });
    }
    return path;
  }

  #pathOf({ number, isSealed, spanCount }: SpoolFile): string {
    return join(
      this.path,
      `${String(number).padStart(10, '0')}-${isSealed ? spanCount : 'open'}.v${FORMAT_VERSION}`,
    );
  }
}

async function flush(path: string): Promise<void> {
  const handle = await open(path, process.platform === 'win32' ? 'r+' : 'r');
  await handle.sync().finally(() => handle.close());
}
