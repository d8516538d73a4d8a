import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { temporaryFolder } from '../../../support/spanline';
import { freePort } from '../../support/free-port';
import { Program } from '../../support/program';

/** Debian's command on the PATH wants to be root. */
const COMMAND = '/usr/lib/rabbitmq/bin/rabbitmq-server';

/** A real server on loopback, with a port mapper of its own, so that Erlang leaves none behind. */
export async function startRabbitMq(): Promise<{ port: number }> {
  const folder = temporaryFolder();
  const [port, mapperPort, distributionPort] = [
    await freePort(),
    await freePort(),
    await freePort(),
  ];
  const file = (name: string, text: string) => {
    writeFileSync(join(folder, name), text);
    return join(folder, name);
  };
  const mapper = new Program('epmd', ['-d', '-address', '127.0.0.1', '-port', String(mapperPort)]);
  await mapper.until(() => mapper.stderr.includes('epmd running'));

  const variables = {
    HOME: folder,
    ERL_EPMD_ADDRESS: '127.0.0.1',
    ERL_EPMD_PORT: mapperPort,
    ERL_AFLAGS: '-start_epmd false -kernel inet_dist_use_interface {127,0,0,1}',
    ERL_INETRC: file('inetrc', '{lookup, [file]}.\n{host, {127,0,0,1}, ["localhost"]}.\n'),
    ERL_CRASH_DUMP: join(folder, 'crash.dump'),
    RABBITMQ_NODENAME: 'rabbit@localhost',
    RABBITMQ_DIST_PORT: distributionPort,
    RABBITMQ_CONF_ENV_FILE: file('env.conf', ''),
    RABBITMQ_CONFIG_FILE: file('rabbitmq.conf', `listeners.tcp.1 = 127.0.0.1:${port}\n`),
    RABBITMQ_ENABLED_PLUGINS_FILE: file('plugins', '[].\n'),
    RABBITMQ_MNESIA_BASE: join(folder, 'data'),
    RABBITMQ_LOG_BASE: folder,
    RABBITMQ_LOGS: '-',
    // The script then becomes the server, and not its parent, so that one signal ends it.
    RUNNING_UNDER_SYSTEMD: true,
  };
  const assignments = Object.entries(variables).map(([name, value]) => `${name}=${value}`);
  const server = new Program('env', [...assignments, COMMAND]);
  await server.until(() => server.stdout.includes('Server startup complete'));
  return { port };
}
