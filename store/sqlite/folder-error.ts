import { StoreError } from '../store';

const CAUSES: Record<string, string> = {
  EACCES: 'permission denied',
  EPERM: 'permission denied',
  EROFS: 'the file system is read-only',
  ENOSPC: 'the disk is full',
  ENOTDIR: 'a part of the path is a file',
  EEXIST: 'a part of the path is a file',
  ENOENT: 'it cannot be created there',
};

export function folderError(
  doing: 'read' | 'write to',
  folder: string,
  error: unknown,
): StoreError {
  const { code = '', message } = error as NodeJS.ErrnoException;
  return new StoreError(
    `Cannot ${doing} the data folder ${folder}: ${CAUSES[code] ?? message}. ` +
      `Make it ${doing === 'read' ? 'readable' : 'writable'}, or pass another folder with --data.`,
  );
}
