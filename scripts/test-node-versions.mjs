// Runs the client's tests and the server's end-to-end tests on later versions of Node.
import { delimiter, dirname, join } from 'node:path';
import { installNode, installSqlite, LATER_NODES } from './later-nodes.mjs';
import { ROOT, run } from './run.mjs';

const VITEST = ['node_modules/vitest/vitest.mjs', 'run', '--project', 'default'];
const SUITES = ['client/', 'test/end-to-end/'];

for (const version of LATER_NODES) {
  try {
    const node = installNode(version);
    run(`Testing on Node ${version}`, node, [...VITEST, ...SUITES], {
      PATH: `${dirname(node)}${delimiter}${process.env.PATH}`,
      NODE_OPTIONS: `--require ${JSON.stringify(join(ROOT, 'scripts', 'other-sqlite.cjs'))}`,
      TEST_SQLITE_ADDON: installSqlite(version),
    });
  } catch (error) {
    // The other version still runs, which shows whether the failure is this one's alone.
    console.error(error.message);
    process.exitCode = 1;
  }
}
