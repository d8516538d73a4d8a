import { existsSync } from 'node:fs';
import { type JetStreamManager, jetstreamManager } from '@nats-io/jetstream';
import { connect, type NatsConnection } from '@nats-io/transport-node';
import { vi } from 'vitest';
import { editableFile } from '../../support/files';
import { temporaryFolder } from '../../support/spanline';
import { freePort } from './free-port';
import { Program } from './program';

// Debian puts it outside a user's PATH.
const COMMAND = existsSync('/usr/sbin/nats-server') ? '/usr/sbin/nats-server' : 'nats-server';

/** A real NATS server with JetStream, on loopback. It keeps its port and its files when killed. */
export class NatsNode {
  #program: Program | undefined;
  readonly #config: string;

  constructor(
    readonly name: string,
    readonly port: number,
    settings: object,
  ) {
    this.#config = editableFile('nats.json', {
      server_name: name,
      listen: `127.0.0.1:${port}`,
      // It reserves each stream's bound, which the disk need not have.
      jetstream: { store_dir: temporaryFolder(), max_file_store: 64 * 1024 ** 3 },
      ...settings,
    }).path;
  }

  get url(): string {
    return `nats://127.0.0.1:${this.port}`;
  }

  get isRunning(): boolean {
    return this.#program !== undefined;
  }

  async start(): Promise<void> {
    const program = new Program(COMMAND, ['--config', this.#config]);
    this.#program = program;
    await program.until(() => program.stderr.includes('Server is ready'));
  }

  async kill(): Promise<void> {
    const program = this.#program;
    this.#program = undefined;
    await program?.stop('SIGKILL');
  }
}

/** @param settings as in the server's own configuration, such as `{ max_payload: 16384 }` */
export async function startNats(settings: object = {}): Promise<NatsNode> {
  const node = new NatsNode('alone', await freePort(), settings);
  await node.start();
  return node;
}

/** Three nodes, once they have chosen a leader. */
export async function startNatsCluster() {
  const routePorts = [await freePort(), await freePort(), await freePort()];
  const routes = routePorts.map((port) => `nats://127.0.0.1:${port}`);
  const nodes: NatsNode[] = [];
  for (const [index, port] of routePorts.entries()) {
    const cluster = { name: 'test', listen: `127.0.0.1:${port}`, routes };
    nodes.push(new NatsNode(`node-${index}`, await freePort(), { cluster }));
  }
  await Promise.all(nodes.map((node) => node.start()));
  const ask = <Answer>(question: (manager: JetStreamManager) => Promise<Answer>) =>
    vi.waitFor(() => askNats(nodes, question), { timeout: 60_000, interval: 200 });
  await ask((manager) => manager.streams.names().next());
  return {
    nodes,
    /** For `--queue`. */
    urls: nodes.map(({ url }) => url).join(','),
    /** Tries until the cluster answers. */
    ask,
    leaderOf: (stream = 'spanline') =>
      ask(async ({ streams }) => {
        const { cluster } = await streams.info(stream);
        const leader = nodes.find(({ name, isRunning }) => isRunning && name === cluster?.leader);
        if (!leader) throw new Error(`${stream} has no leader`);
        return leader;
      }),
  };
}

/** Over a connection of its own, to a server that needs no credentials. */
export async function askNats<Answer>(
  nodes: NatsNode | NatsNode[],
  question: (manager: JetStreamManager, connection: NatsConnection) => Promise<Answer>,
): Promise<Answer> {
  const servers = [nodes].flat().flatMap(({ isRunning, url }) => (isRunning ? [url] : []));
  const connection = await connect({ servers, reconnect: false });
  try {
    const manager = await jetstreamManager(connection, { checkAPI: false, timeout: 2000 });
    return await question(manager, connection);
  } finally {
    await connection.close();
  }
}
