import { existsSync, mkdirSync, readdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { StoreError } from '../../store';

/** A file is corrupt, or is not of the expected kind. */
export class DamageError extends StoreError {}

const COMPANIONS = ['-wal', '-shm'];
const DAMAGE_MARKER = '.damaged';

/** Tells corruption from a temporary or setup error, such as a full disk or a wrong permission. */
export function isDamage(error: unknown): boolean {
  const { code = '', message } = error as NodeJS.ErrnoException;
  const isMalformed = /^(SQLITE_(CORRUPT|NOTADB|IOERR_(SHORT_)?READ)|Z_(DATA|BUF)_ERROR)/.test(
    code,
  );
  const lacksSchema =
    code === 'SQLITE_ERROR' && /no such (table|column)|file format|vtable/.test(message);
  // No write of ours can break a constraint, unless the tables disagree with each other.
  const isInconsistent = code.startsWith('SQLITE_CONSTRAINT');
  return error instanceof DamageError || isMalformed || lacksSchema || isInconsistent;
}

export function damagedFolder(dataFolder: string): string {
  return join(dataFolder, 'damaged');
}

/** Only the writer moves files. A reader, which may be another process, leaves this marker for it. */
export function markDamaged(path: string): void {
  try {
    writeFileSync(path + DAMAGE_MARKER, '');
  } catch {} // a reader may have no right to write; it skips the segment all the same
}

export function isMarkedDamaged(path: string): boolean {
  return existsSync(path + DAMAGE_MARKER);
}

/** Moves a damaged segment to the `damaged` folder, and returns its new path. */
export function quarantine(dataFolder: string, path: string): string {
  const target = join(damagedFolder(dataFolder), `${Date.now()}-${basename(path)}`);
  mkdirSync(damagedFolder(dataFolder), { recursive: true });
  renameSync(path, target);
  if (existsSync(`${path}-wal`)) renameSync(`${path}-wal`, `${target}-wal`);
  removeSegment(path);
  return target;
}

export function isQuarantined(dataFolder: string, path: string): boolean {
  const folder = damagedFolder(dataFolder);
  return existsSync(folder) && readdirSync(folder).some((name) => name.endsWith(basename(path)));
}

/** Removes the main file first: the others are harmless without it, but it is damaged without its log. */
export function removeSegment(path: string): void {
  for (const suffix of ['', ...COMPANIONS, DAMAGE_MARKER]) rmSync(path + suffix, { force: true });
}
