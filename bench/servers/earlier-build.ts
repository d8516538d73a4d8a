import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../../test/support/spanline';

/**
 * The command that runs Spanline as it was at a commit. It is built once, inside this checkout, whose
 * packages it uses. That needs the commit in git's history.
 */
export function earlierBuild(commit: string): string[] {
  const folder = join(ROOT, '.cache', `spanline-${commit}`);
  const stamp = join(folder, '.built');
  if (!existsSync(stamp)) {
    rmSync(folder, { recursive: true, force: true });
    mkdirSync(folder, { recursive: true });
    const options = { cwd: folder, stdio: 'inherit' } as const;
    execFileSync('git', ['archive', '--output', join(folder, 'source.tar'), commit], {
      ...options,
      cwd: ROOT,
    });
    execFileSync('tar', ['xf', 'source.tar'], options);
    execFileSync(process.execPath, [join(ROOT, 'node_modules/typescript/bin/tsc')], options);
    writeFileSync(stamp, '');
  }
  return [process.execPath, join(folder, 'dist/cli/main.js')];
}
