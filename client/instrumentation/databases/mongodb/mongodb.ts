import { classHook } from '../../class-hook';
import { DETACHED, type Hooks } from '../../hooks';
import type { Library } from '../../library';
import { PoolWait, watchCheckout } from '../connections';
import {
  type Driver,
  type Server,
  setRows,
  setStatusCode,
  startQuery,
} from '../database-operation';
import { type Command, describeCommand, nameOf } from './describe-command';

interface Pool {
  readonly availableConnectionCount: number;
  readonly waitQueueSize: number;
  readonly options: {
    readonly hostAddress: { host?: string; port?: number; socketPath?: string };
  };
}

interface Reply {
  /** Of a cursor's reply, whose documents are parsed only as they are read. */
  readonly batchSize?: number;
  toObject?(): Reply;
  readonly n?: number;
  readonly writeErrors?: readonly { readonly code?: number; readonly errmsg?: string }[];
}

const WRITES = new Set<unknown>(['insert', 'update', 'delete']);
/** Change streams poll with `getMore`. */
const BACKGROUND = new Set<unknown>(['ping', 'getMore', 'killCursors', 'endSessions']);

const DRIVER: Driver<Server, Command> = {
  system: 'mongodb',
  describe: describeCommand,
  isBackground: ({ operation }) => BACKGROUND.has(operation),
  serverOf: (server) => server,
  describeResult: (reply: Reply, operation) => setRows(operation, 'returned', reply.batchSize),
  describeError(error: { code?: unknown } | undefined, operation) {
    if (typeof error?.code === 'number') setStatusCode(operation, error.code);
  },
};

/** A write that fails for some of its documents still has an `ok` reply. */
const WRITE_DRIVER: Driver<Server, Command> = {
  ...DRIVER,
  describeResult(reply: Reply, operation) {
    const { n, writeErrors } = reply.toObject?.() ?? reply;
    setRows(operation, 'affected', n);
    if (!writeErrors?.length) return;
    operation.markFailed('_OTHER', writeErrors[0].errmsg);
    setStatusCode(operation, writeErrors[0].code);
  },
};

const PACKAGE = { package: 'mongodb', versions: ['6.20', '9'] } as const;

export const mongodb: Library = {
  name: 'mongodb',
  openTelemetry: ['mongodb'],
  modules: [
    classHook({ ...PACKAGE, commonJs: ['lib/cmap/connection.js'] }, 'Connection', hookConnection),
    classHook(
      { ...PACKAGE, commonJs: ['lib/cmap/connection_pool.js'] },
      'ConnectionPool',
      hookPool,
    ),
    // These start the loops that monitor a server and that poll for changes.
    classHook({ ...PACKAGE, commonJs: ['lib/sdam/server.js'] }, 'Server', (server, hooks) => {
      hooks.wrap(server, 'connect', () => DETACHED);
      hooks.wrap(server, 'requestCheck', () => DETACHED);
    }),
    classHook({ ...PACKAGE, commonJs: ['lib/change_stream.js'] }, 'ChangeStream', (stream, hooks) =>
      hooks.wrap(stream, '_streamEvents', () => DETACHED),
    ),
  ],
};

/** The connections that a pool has opened. Others are in their handshake, or monitor a server. */
const pooled = new WeakMap<object, Server>();

function hookConnection(prototype: object, hooks: Hooks): void {
  hooks.wrap(prototype, 'command', (connection: object, args) => {
    const server = pooled.get(connection);
    const [{ db }, command] = args as [{ db: string }, Command];
    if (!server) return undefined;
    const driver = WRITES.has(nameOf(command)) ? WRITE_DRIVER : DRIVER;
    return startQuery(hooks, driver, { ...server, namespace: db }, command);
  });
}

function hookPool(prototype: object, hooks: Hooks): void {
  hooks.wrap(prototype, 'createConnection', (pool: Pool, args) => {
    args[0] = hooks.wrapped(args[0] as () => void, (_, [, connection]) => {
      if (connection) pooled.set(connection, serverOf(pool));
      return undefined;
    });
    return DETACHED;
  });
  hooks.wrap(prototype, 'checkOut', (pool: Pool, args) => {
    // Idle connections are given out in a microtask, first to the calls that came earlier.
    if (pool.availableConnectionCount > pool.waitQueueSize) return undefined;
    return watchCheckout(hooks, args, PoolWait.start(hooks, serverOf(pool)));
  });
}

function serverOf({ options: { hostAddress } }: Pool): Server {
  return { address: hostAddress.socketPath ?? hostAddress.host, port: hostAddress.port };
}
