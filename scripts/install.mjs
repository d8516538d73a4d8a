import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { ROOT, runNpm } from './run.mjs';

export function installPackages() {
  const { packages } = readJson('package-lock.json');
  const upToDate = Object.entries(packages).every(
    ([path, { version, optional }]) =>
      path === '' || optional || readJson(join(path, 'package.json'))?.version === version,
  );
  if (upToDate) return;
  // Not `npm ci`, which would throw away a compiled SQLite. Only that package needs its script.
  const flags = ['--no-save', '--include=dev', '--ignore-scripts', '--no-audit', '--no-fund'];
  runNpm('Installing packages', ['install', ...flags]);
}

export function installSqlite() {
  const probe = "new (require('better-sqlite3'))(':memory:')";
  if (spawnSync(process.execPath, ['-e', probe], { cwd: ROOT }).status === 0) return;
  const headers = ownHeaders();
  runNpm(
    'Preparing SQLite (about two minutes, once, if it has to be compiled)',
    ['rebuild', 'better-sqlite3', '--ignore-scripts=false'],
    { JOBS: 'max', ...(headers && { npm_config_nodedir: headers }) },
  );
}

/** The folder with this very Node's headers, if it has them. Without it, node-gyp downloads some. */
export function ownHeaders() {
  const prefix = dirname(dirname(process.execPath));
  const header = join(prefix, 'include', 'node', 'node_version.h');
  if (!existsSync(header)) return undefined;
  const abi = new RegExp(`#define NODE_MODULE_VERSION ${process.versions.modules}\\b`);
  return abi.test(readFileSync(header, 'utf8')) ? prefix : undefined;
}

function readJson(path) {
  const file = join(ROOT, path);
  return existsSync(file) ? JSON.parse(readFileSync(file, 'utf8')) : undefined;
}
