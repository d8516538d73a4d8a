// Runs the client's tests and the server's end-to-end tests on later versions of Node, whose binaries
// and headers the npm package `node` has.
import { existsSync, mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { delimiter, dirname, join } from 'node:path';
import { ROOT, run, runNpm } from './run.mjs';

const VERSIONS = ['22', '24'];
const VITEST = ['node_modules/vitest/vitest.mjs', 'run', '--project', 'default'];
const SUITES = ['client/', 'test/end-to-end/'];

const require = createRequire(import.meta.url);

/** Returns the path of its binary. */
function installNode(folder, version) {
  const node = join(folder, 'node_modules', 'node', 'bin', 'node');
  if (existsSync(node)) return node;
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, 'package.json'), '{ "allowScripts": { "node": true } }');
  runNpm(`Installing Node ${version}`, ['install', '--prefix', folder, `node@${version}`]);
  return node;
}

/** An addon loads on one version of Node only, so each gets a build of its own. Returns its path. */
function installSqlite(nodeFolder) {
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

for (const version of VERSIONS) {
  try {
    const folder = join(ROOT, '.cache', `node-${version}`);
    const node = installNode(folder, version);
    run(`Testing on Node ${version}`, node, [...VITEST, ...SUITES], {
      PATH: `${dirname(node)}${delimiter}${process.env.PATH}`,
      NODE_OPTIONS: `--require ${JSON.stringify(join(ROOT, 'scripts', 'other-sqlite.cjs'))}`,
      TEST_SQLITE_ADDON: installSqlite(folder),
    });
  } catch (error) {
    // The other version still runs, which shows whether the failure is this one's alone.
    console.error(error.message);
    process.exitCode = 1;
  }
}
