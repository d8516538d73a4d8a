import { existsSync } from 'node:fs';
import { temporaryFolder } from '../../../support/spanline';
import { freePort } from '../../support/free-port';
import { built, Program } from '../../support/program';

const INSTALLED = built('mongodb/bin/mongod');

/** A real server on loopback. */
export async function startMongodb(...settings: string[]): Promise<{ port: number }> {
  const port = await freePort();
  const program = new Program(existsSync(INSTALLED) ? INSTALLED : 'mongod', [
    ...['--dbpath', temporaryFolder(), '--bind_ip', '127.0.0.1', '--port', String(port)],
    ...['--nounixsocket', '--wiredTigerCacheSizeGB', '0.25', ...settings],
  ]);
  await program.until(() => program.stdout.includes('Waiting for connections'));
  return { port };
}
