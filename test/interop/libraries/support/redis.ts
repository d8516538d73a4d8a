import { execFileSync } from 'node:child_process';
import { temporaryFolder } from '../../../support/spanline';
import { freePort } from '../../support/free-port';
import { Program } from '../../support/program';

/** A real server on loopback, which saves nothing. */
export async function startRedis(): Promise<{ port: number }> {
  return { port: (await launch([])).port };
}

/** A cluster of one node, which has every slot. */
export async function startRedisCluster(): Promise<{ port: number }> {
  const { port, program } = await launch([
    ...['--cluster-enabled', 'yes', '--cluster-port', String(await freePort())],
    ...['--cluster-announce-ip', '127.0.0.1'],
  ]);
  const address = ['-h', '127.0.0.1', '-p', String(port)];
  execFileSync('redis-cli', [...address, 'cluster', 'addslotsrange', '0', '16383']);
  await program.until(() => program.stdout.includes('Cluster state changed: ok'));
  return { port };
}

async function launch(settings: string[]): Promise<{ port: number; program: Program }> {
  const port = await freePort();
  const words = ['--bind', '127.0.0.1', '--port', String(port), '--save', '', ...settings];
  const program = new Program('redis-server', words, { cwd: temporaryFolder() });
  await program.until(() => program.stdout.includes('Ready to accept connections'));
  return { port, program };
}
