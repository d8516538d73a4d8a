import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { temporaryFolder } from '../../../support/spanline';
import { freePort } from '../../support/free-port';
import { built, Program } from '../../support/program';

const CLUSTER_ID = 'c3BhbmxpbmUtdGVzdC0wMQ';

/** A real broker that is its own controller, on loopback. */
export async function startKafka(): Promise<{ port: number }> {
  const folder = temporaryFolder();
  const [port, controllerPort] = [await freePort(), await freePort()];
  const settings = {
    'process.roles': 'broker,controller',
    'node.id': 1,
    'controller.quorum.voters': `1@127.0.0.1:${controllerPort}`,
    'controller.listener.names': 'CONTROLLER',
    listeners: `PLAINTEXT://127.0.0.1:${port},CONTROLLER://127.0.0.1:${controllerPort}`,
    'log.dirs': join(folder, 'data'),
    'log.cleaner.enable': false,
    'group.initial.rebalance.delay.ms': 0,
    'offsets.topic.num.partitions': 1,
    'offsets.topic.replication.factor': 1,
    'transaction.state.log.num.partitions': 1,
    'transaction.state.log.replication.factor': 1,
    'transaction.state.log.min.isr': 1,
  };
  const file = join(folder, 'server.properties');
  const lines = Object.entries(settings).map(([name, value]) => `${name}=${value}\n`);
  writeFileSync(file, lines.join(''));
  // With a hosts file of its own, Java asks no name server.
  const hosts = join(folder, 'hosts');
  writeFileSync(hosts, '127.0.0.1 localhost\n');
  const flags = [
    '-Xmx384m',
    '-XX:TieredStopAtLevel=1',
    '-XX:+UseSerialGC',
    `-Djdk.net.hosts.file=${hosts}`,
  ];
  const java = (...words: string[]) =>
    new Program('java', [...flags, '-cp', built('kafka/*'), ...words]);

  const format = java('kafka.tools.StorageTool', 'format', '-t', CLUSTER_ID, '-c', file);
  if ((await format.exited) !== 0)
    throw new Error(`Could not format Kafka's storage:\n${format.stderr}`);
  const broker = java('kafka.Kafka', file);
  await broker.until(() => broker.stderr.includes('Kafka Server started'));
  return { port };
}
