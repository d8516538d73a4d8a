import { classHook } from '../../class-hook';
import type { Hooks } from '../../hooks';
import type { Library } from '../../library';
import type { Operation } from '../../operation';
import { detach } from '../connections';
import { type Server, setServer } from '../database-operation';
import { type Batch, commandOf, failForErrorAmong, startBatch } from './commands';

/*
 * A command passes through `sendCommand` several times: of a pipeline, a cluster and a node, and
 * again after waiting offline or being redirected. Only the first of those is in its caller's frame.
 */

/** Set on a command or a pipeline when it is first seen. Null if it has no span of its own. */
const OPERATION = Symbol('spanline.operation');

interface Pending {
  resolve(result: unknown): unknown;
  reject(error: unknown): unknown;
  [OPERATION]?: Operation | null;
}

interface Command extends Pending {
  readonly name: string;
  readonly args: readonly unknown[];
}

interface Client {
  readonly isCluster: boolean;
  readonly options: { host?: string; port?: number; path?: string; db?: number };
  readonly condition?: { readonly select?: number } | null;
}

interface Pipeline extends Pending {
  readonly redis: Client;
  readonly _queue: readonly Command[];
  readonly _transactions: number;
}

const PACKAGE = { package: 'ioredis', versions: ['5', '7'] } as const;

export const ioredis: Library = {
  name: 'ioredis',
  openTelemetry: ['ioredis'],
  modules: [
    classHook({ ...PACKAGE, commonJs: ['built/Redis.js'] }, 'default', hookClient),
    classHook({ ...PACKAGE, commonJs: ['built/cluster/index.js'] }, 'default', hookClient),
    classHook({ ...PACKAGE, commonJs: ['built/Pipeline.js'] }, 'default', hookPipeline),
  ],
};

function hookClient(prototype: object, hooks: Hooks): void {
  hooks.wrap(prototype, 'connect', (_, args) => detach(hooks, args));
  hooks.wrap(prototype, 'sendCommand', (client: Client, [given]) => {
    const command = given as Command;
    const operation = command[OPERATION];
    if (operation === undefined) traceCommand(hooks, client, command);
    else if (operation?.isRecording) setServer(operation, serverOf(client));
    return undefined;
  });
}

function hookPipeline(prototype: object, hooks: Hooks): void {
  hooks.wrap(prototype, 'sendCommand', (pipeline: Pipeline, [given]) => {
    const command = given as Command;
    if (command[OPERATION] !== undefined) return undefined;
    if (isAutomatic(pipeline)) traceCommand(hooks, pipeline.redis, command);
    else command[OPERATION] = null;
    return undefined;
  });
  hooks.wrap(prototype, 'exec', (pipeline: Pipeline) => {
    // Inside a transaction, `exec` only adds that command.
    if (pipeline._transactions > 0 || OPERATION in pipeline || isAutomatic(pipeline)) return;
    const operation = trace(hooks, pipeline.redis, pipeline, batchOf(pipeline._queue));
    if (operation) operation.describeResult = describeReplies;
    return undefined;
  });
}

/** With `enableAutoPipelining`, a pipeline holds the commands of many requests. */
function isAutomatic(pipeline: Pipeline): boolean {
  return Object.getOwnPropertySymbols(pipeline).some(({ description }) => description === 'exec');
}

function batchOf(queue: readonly Command[]): Batch {
  const commands = queue.map(({ name, args }) => commandOf(name, args));
  return commands[0]?.name === 'MULTI' && commands.at(-1)?.name === 'EXEC'
    ? { kind: 'MULTI', commands: commands.slice(1, -1) }
    : { kind: 'PIPELINE', commands };
}

/** A pipeline resolves even if its commands fail. */
function describeReplies(replies: [Error | null, unknown][], operation: Operation): void {
  failForErrorAmong(
    replies.map(([error]) => error),
    operation,
  );
  failForErrorAmong(replies.at(-1)?.[1], operation);
}

function traceCommand(hooks: Hooks, client: Client, command: Command): void {
  const commands = [commandOf(command.name, command.args)];
  trace(hooks, client, command, { kind: undefined, commands });
}

/** Leaves the promise alone: whether its rejection counts as handled must not change. */
function trace(hooks: Hooks, client: Client, pending: Pending, batch: Batch) {
  pending[OPERATION] = null;
  const operation = startBatch(hooks, serverOf(client), batch);
  if (!operation) return undefined;
  pending[OPERATION] = operation;
  const { resolve, reject } = pending;
  pending.resolve = (result) => {
    operation.end(result);
    return resolve.call(pending, result);
  };
  pending.reject = (error) => {
    operation.fail(error);
    return reject.call(pending, error);
  };
  return operation;
}

/** A cluster's server is known once it has chosen a node. */
function serverOf({ isCluster, options, condition }: Client): Server {
  const namespace = String(condition?.select ?? options.db ?? 0);
  if (isCluster) return { namespace };
  if (options.path) return { namespace, address: options.path };
  return { namespace, address: options.host, port: options.port };
}
