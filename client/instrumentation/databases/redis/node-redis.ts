import { classHook } from '../../class-hook';
import { DETACHED, type Hooks } from '../../hooks';
import type { Library } from '../../library';
import { PoolWait } from '../connections';
import type { Server } from '../database-operation';
import { type Batch, commandOf, failForErrorAmong, startBatch } from './commands';
import { type Command, textOf } from './keys';

// The `redis` package. Its clusters, sentinels and pools all send through a client for one server.

interface Client {
  /** Clients with other command options are views of this one. */
  readonly _self: object;
  readonly options?: {
    readonly database?: number;
    readonly socket?: { readonly host?: string; readonly port?: number; readonly path?: string };
  };
}

interface Pool {
  readonly idleClients: number;
}

const PACKAGE = { package: '@redis/client', versions: ['5', '7'] } as const;

export const nodeRedis: Library = {
  name: 'redis',
  openTelemetry: ['redis', 'redis-4'],
  modules: [
    classHook({ ...PACKAGE, commonJs: ['dist/lib/client/index.js'] }, 'default', hookClient),
    classHook({ ...PACKAGE, commonJs: ['dist/lib/client/pool.js'] }, 'RedisClientPool', hookPool),
    classHook({ ...PACKAGE, commonJs: ['dist/lib/client/socket.js'] }, 'default', (socket, hooks) =>
      hooks.wrap(socket, 'connect', () => DETACHED),
    ),
  ],
};

/** The database that each client has changed to. */
const selected = new WeakMap<object, string>();

function hookClient(prototype: object, hooks: Hooks): void {
  hooks.wrap(prototype, 'sendCommand', (client: Client, [words]) => {
    const command = commandIn(words as unknown[]);
    if (command.name === 'SELECT') selected.set(client._self, textOf(command.args[0]));
    return startBatch(hooks, serverOf(client), { kind: undefined, commands: [command] });
  });
  const hookBatch = (method: string, kind: Batch['kind']) =>
    hooks.wrap(prototype, method, (client: Client, [queued]) => {
      const commands = (queued as { args: unknown[] }[]).map(({ args }) => commandIn(args));
      const operation = startBatch(hooks, serverOf(client), { kind, commands });
      if (operation) operation.describeResult = failForErrorAmong;
      return operation;
    });
  hookBatch('_executePipeline', 'PIPELINE');
  hookBatch('_executeMulti', 'MULTI');
}

function hookPool(prototype: object, hooks: Hooks): void {
  hooks.wrap(prototype, 'execute', (pool: Pool, args) => {
    if (pool.idleClients > 0 || typeof args[0] !== 'function') return undefined;
    const task = hooks.bind(args[0] as (client: Client) => unknown);
    const wait = PoolWait.start(hooks, {});
    args[0] = hooks.wrapped(task, (_, [client]) => {
      if (wait) wait.server = serverOf(client as Client);
      return void wait?.end();
    });
    // If the task never runs, the promise says why.
    return wait && { returned: (outcome: Promise<unknown>) => wait.endsWith(outcome) };
  });
}

function commandIn(words: readonly unknown[]): Command {
  return commandOf(words[0], words.slice(1));
}

function serverOf({ _self, options }: Client): Server {
  const namespace = selected.get(_self) ?? String(options?.database ?? 0);
  const { host = 'localhost', port = 6379, path } = options?.socket ?? {};
  return path ? { namespace, address: path } : { namespace, address: host, port };
}
