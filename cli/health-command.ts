import { once } from 'node:events';
import { connect } from 'node:net';
import type { Command } from 'commander';
import { sendRequest } from '../service/http/request';
import { PORTS, type Port } from '../service/ports';
import { queryPortOf, reachableHost } from './addresses';
import { readEntries } from './settings/command';
import { optionsOf } from './settings/entries';
import type { ServerOptions } from './settings/schema';
import { addFlags } from './settings/sources/flags';

const TIMEOUT_MS = 4000;

export function addHealthCommand(program: Command): void {
  const command = program
    .command('health')
    .description('exit with 0 if the server that these settings describe is ready on this machine');
  const flags = addFlags(command, ['config', 'host', 'portOffset', 'singlePort']);
  command.action(async () => {
    const options = optionsOf(await readEntries(flags()));
    const ports = [queryPortOf(options), PORTS.jaegerHttp, PORTS.agentHttp, PORTS.ingester];
    const answers = await Promise.all(ports.map((port) => isReady(port, options)));
    const isHealthy = answers.includes(true) && !answers.includes(false);
    console.log(isHealthy ? 'ready' : answers.includes(false) ? 'not ready' : 'not running');
    process.exitCode = isHealthy ? 0 : 1;
  });
}

/** Undefined if nothing listens there: a process need not have every part. */
async function isReady(port: Port, options: ServerOptions): Promise<boolean | undefined> {
  const target = { host: reachableHost(options.host), port: port.number + options.portOffset };
  const isSecure = options.tlsCert && !options.tlsExcept.includes(port.number);
  const signal = AbortSignal.timeout(TIMEOUT_MS);
  try {
    if (isSecure && port.isCollectorPort && options.tlsClientCa) {
      // With no certificate to show, all that can be seen is that the port is open.
      const socket = connect({ ...target, signal });
      await once(socket, 'connect');
      socket.destroy();
      return true;
    }
    const url = new URL(`${isSecure ? 'https' : 'http'}://localhost/health`);
    // The certificate is for the server's public name, and nothing secret passes.
    const request = { hostname: target.host, port: target.port, rejectUnauthorized: false };
    const { status } = await sendRequest(url, { ...request, agent: false, signal, maxBytes: 1024 });
    return status === 200;
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'ECONNREFUSED' ? undefined : false;
  }
}
