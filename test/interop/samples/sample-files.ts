import { existsSync, readdirSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { it } from 'vitest';
import { ROOT } from '../../support/spanline';

const named = process.env.INTEROP_SAMPLES;
const FOLDER = resolve(ROOT, named ?? '../shared/samples');

/**
 * The JSON files in one of the sample folder's subfolders. They belong to other projects, so a
 * checkout may not have them. Then there are none, and both the log and the results say so.
 */
export function sampleFiles(subfolder: string): { name: string; path: string }[] {
  if (named === undefined && !existsSync(FOLDER)) {
    const notice = `NOT RUN: the ${subfolder} samples, as there is no ${FOLDER}. Set INTEROP_SAMPLES to their folder.`;
    process.stderr.write(`${notice}\n`);
    it.skip(notice, () => {});
    return [];
  }
  const folder = join(FOLDER, subfolder);
  const names = readdirSync(folder).filter((name) => name.endsWith('.json'));
  if (names.length === 0) throw new Error(`${folder} has no JSON file.`);
  return names.map((name) => ({ name: `${subfolder}/${name}`, path: join(folder, name) }));
}
