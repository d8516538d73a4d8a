import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('..', import.meta.url));

/** Runs a step of the set-up. Its output goes to standard error, to keep `npm pack`'s clean. */
export function run(doing, command, args, env = {}) {
  console.error(`${doing}…`);
  const { status, error } = spawnSync(command, args, {
    cwd: ROOT,
    env: { ...process.env, ...env },
    stdio: ['ignore', 2, 2],
  });
  if (status !== 0) throw new Error(`${doing} failed: ${error?.message ?? 'see above'}.`);
}

export function runNpm(doing, args, env) {
  // An outer `npm pack --dry-run` or `npm install --global` hands its flags down by environment.
  const words = [...args, '--global=false', '--dry-run=false', '--json=false'];
  const npm = process.env.npm_execpath;
  if (npm?.endsWith('npm-cli.js')) run(doing, process.execPath, [npm, ...words], env);
  else run(doing, 'npm', words, env);
}
