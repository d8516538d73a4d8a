import { renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { temporaryFolder } from './spanline';

/** A file in a folder of its own. `write` replaces it in one step, as a deployment tool does. */
export function editableFile(name: string, content: string | Buffer | object) {
  const path = join(temporaryFolder(), name);
  const write = (next: string | Buffer | object): void => {
    const isRaw = typeof next === 'string' || Buffer.isBuffer(next);
    writeFileSync(`${path}.new`, isRaw ? next : JSON.stringify(next));
    renameSync(`${path}.new`, path);
  };
  write(content);
  return { path, write };
}
