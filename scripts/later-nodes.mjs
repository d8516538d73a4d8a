// Installs later versions of Node into .cache. The npm package `node` has their binaries and headers.
import { existsSync, mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { ROOT, runNpm } from './run.mjs';

export const LATER_NODES = ['22', '24'];

const require = createRequire(import.meta.url);

const folderOf = (version) => join(ROOT, '.cache', `node-${version}`);

/** Returns the path of its binary. */
export function installNode(version) {
  const folder = folderOf(version);
  const node = join(folder, 'node_modules', 'node', 'bin', 'node');
  if (existsSync(node)) return node;
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, 'package.json'), '{ "allowScripts": { "node": true } }');
  runNpm(`Installing Node ${version}`, ['install', '--prefix', folder, `node@${version}`]);
  return node;
}

/** An addon loads on one version of Node only, so each gets a build of its own. Returns its path. */
export function installSqlite(nodeVersion) {
  const nodeFolder = folderOf(nodeVersion);
  const { version } = require('better-sqlite3/package.json');
  const folder = join(nodeFolder, `sqlite-${version}`);
  const addon = join(folder, 'node_modules/better-sqlite3/build/Release/better_sqlite3.node');
  if (existsSync(addon)) return addon;
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(folder);
  writeFileSync(join(folder, 'package.json'), '{ "allowScripts": { "better-sqlite3": true } }');
  runNpm('Compiling SQLite for it', ['install', '--prefix', folder, `better-sqlite3@${version}`], {
    npm_config_build_from_source: 'true',
    npm_config_nodedir: headersIn(nodeFolder),
    JOBS: 'max',
    // Much quicker to compile than the usual -O3.
    CFLAGS: '-O1',
    CXXFLAGS: '-O1',
  });
  return addon;
}

/** The package `node` installs one for this platform, which has the binary and the headers. */
function headersIn(folder) {
  const modules = join(folder, 'node_modules', 'node', 'node_modules');
  return readdirSync(modules)
    .map((name) => join(modules, name))
    .find((path) => existsSync(join(path, 'include', 'node')));
}
