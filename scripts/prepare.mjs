// Brings a checkout up to date, and does nothing that is already done. It runs before any package
// is installed, so it is plain JavaScript on Node's own modules.
//
//   node scripts/prepare.mjs [server] [web] [client] [bench] [sqlite]
import { build, TARGETS } from './build.mjs';
import { installPackages, installSqlite } from './install.mjs';

try {
  installPackages();
  for (const step of process.argv.slice(2)) {
    if (step === 'sqlite') installSqlite();
    else build(TARGETS[step]);
  }
} catch (error) {
  console.error(error.message);
  process.exit(1);
}
