import { existsSync, mkdirSync, readdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { StoreError } from '../../store';

/** A file is corrupt, or is not of the expected kind. */
export class DamageError extends StoreError {}

const COMPANIONS = ['-wal', '-shm'];
export const DAMAGE_MARKER = '.damaged';
export const DELETION_MARKER = '.deleted';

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
  mark(path + DAMAGE_MARKER);
}

/** Asks the readers in every thread and process to close a file, which Windows cannot delete until then. */
export function markDeleted(path: string): void {
  mark(path + DELETION_MARKER);
}

function mark(marker: string): void {
  try {
    writeFileSync(marker, '');
  } catch {} // a reader may have no right to write, and the disk may be full
}

export function isMarkedDamaged(path: string): boolean {
  return existsSync(path + DAMAGE_MARKER);
}

/** Moves a damaged segment to the `damaged` folder, and returns its new path. */
export function quarantine(dataFolder: string, path: string, nowMs: number): string {
  const target = join(damagedFolder(dataFolder), `${nowMs}-${basename(path)}`);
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
  for (const suffix of ['', ...COMPANIONS, DAMAGE_MARKER, DELETION_MARKER])
    rmSync(path + suffix, { force: true });
}
