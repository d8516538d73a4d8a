import { existsSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { temporaryFolder } from '../../../support/spanline';
import { freePort } from '../../support/free-port';
import { Program } from '../../support/program';

// Debian puts it outside a user's PATH.
const COMMAND = existsSync('/usr/sbin/mariadbd') ? '/usr/sbin/mariadbd' : 'mariadbd';

/** A real server on loopback, with an empty database `shop`. It lets any user in. */
export async function startMariadb(): Promise<{ port: number }> {
  const folder = temporaryFolder();
  mkdirSync(join(folder, 'shop'));
  const port = await freePort();
  const program = new Program(COMMAND, [
    ...['--no-defaults', `--datadir=${folder}`, `--socket=${join(folder, 'socket')}`],
    ...['--bind-address=127.0.0.1', `--port=${port}`, '--skip-name-resolve'],
    ...['--skip-grant-tables', '--innodb-log-file-size=4M', '--innodb-flush-log-at-trx-commit=0'],
    ...(process.getuid?.() === 0 ? ['--user=root'] : []),
  ]);
  await program.until(() => program.stderr.includes('ready for connections'));
  return { port };
}
