import { execFileSync } from 'node:child_process';
import { chownSync, existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { temporaryFolder } from '../../../support/spanline';
import { freePort } from '../../support/free-port';
import { Program } from '../../support/program';

const DEBIAN_FOLDER = '/usr/lib/postgresql';
const NOBODY = 65534;

/** Debian keeps these off the PATH, in a folder for each version. */
function commandPath(name: string): string {
  const versions = existsSync(DEBIAN_FOLDER) ? readdirSync(DEBIAN_FOLDER) : [];
  const paths = versions.map((version) => join(DEBIAN_FOLDER, version, 'bin', name));
  return paths.findLast((path) => existsSync(path)) ?? name;
}

/** A real server on loopback. Its user and its database are `postgres`, with no password. */
export async function startPostgres(): Promise<{ port: number }> {
  const cwd = temporaryFolder();
  // It refuses to run as root.
  const user = process.getuid?.() === 0 ? { uid: NOBODY, gid: NOBODY } : undefined;
  if (user) chownSync(cwd, user.uid, user.gid);
  const setUp = ['-D', 'data', '-U', 'postgres', '-A', 'trust', '-E', 'UTF8', '--locale=C', '-N'];
  execFileSync(commandPath('initdb'), setUp, { cwd, ...user, stdio: 'pipe' });
  const port = await freePort();
  const words = ['-D', 'data', '-h', '127.0.0.1', '-p', String(port), '-k', '', '-F'];
  const program = new Program(commandPath('postgres'), words, { cwd, ...user });
  // A server that is killed leaves its shared memory behind.
  program.finalSignal = 'SIGQUIT';
  await program.until(() => program.stderr.includes('ready to accept connections'));
  return { port };
}
