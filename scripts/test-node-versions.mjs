// Runs the client's tests on later versions of Node, whose binaries the npm package `node` has.
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT, run, runNpm } from './run.mjs';

const VERSIONS = ['22', '24'];
const VITEST = ['node_modules/vitest/vitest.mjs', 'run', '--project', 'default'];

try {
  for (const version of VERSIONS) {
    const folder = join(ROOT, 'node_modules', '.cache', `node-${version}`);
    const node = join(folder, 'node_modules', 'node', 'bin', 'node');
    if (!existsSync(node)) {
      mkdirSync(folder, { recursive: true });
      writeFileSync(join(folder, 'package.json'), '{ "allowScripts": { "node": true } }');
      runNpm(`Installing Node ${version}`, ['install', '--prefix', folder, `node@${version}`]);
    }
    run(`Testing the client on Node ${version}`, node, [...VITEST, 'client/']);
  }
} catch (error) {
  console.error(error.message);
  process.exit(1);
}
