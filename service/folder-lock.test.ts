import { expect, it } from 'vitest';
import { describeFolderError } from './folder-lock';

it.each([
  ['EACCES', 'permission denied. Make it readable, or pass another folder with --data.'],
  ['EMFILE', 'too many open files and connections. Raise its limit, with "ulimit -n"'],
  ['ENFILE', 'the system has too many open files. Close some'],
  ['ENOMEM', 'out of memory. Free some'],
  ['ENOSPC', 'the disk is full. Free some of it'],
  ['EDQUOT', 'Raise the quota'],
  ['EROFS', 'read-only. Mount it for writing'],
  ['EIO', 'Check the disk'],
  ['ENOTDIR', 'is a file. Pass another folder'],
  ['EXDEV', 'the data folder /data: as Node says.'],
])('gives the advice that fits %s', (code, expected) => {
  const error = Object.assign(new Error('as Node says'), { code });
  const text = describeFolderError('read', '/data', error);
  expect(text).toContain(expected);
  expect(text.includes('Make it')).toBe(code === 'EACCES');
});
