import { EventEmitter } from 'node:events';
import { emitInFrame } from '../../middleware/frames';
import { classHook } from '../class-hook';
import { type CallWatcher, DETACHED, type Hooks } from '../hooks';
import type { Library } from '../library';
import type { Operation } from '../operation';
import { detach, PoolWait, watchCheckout } from './connections';
import { type Driver, type Server, setRows, setStatusCode, startQuery } from './database-operation';
import { describeSql, isBackgroundSql } from './sql/describe-sql';
import { MYSQL } from './sql/lexer';

interface Settings {
  readonly database?: string;
  readonly host?: string;
  readonly port?: number;
  readonly socketPath?: string;
}

interface Connection {
  readonly config: Settings;
}

interface Pool {
  readonly config: { readonly connectionConfig: Settings };
  readonly _freeConnections: { readonly length: number };
}

interface Command extends EventEmitter {
  readonly sql?: string;
  readonly statement?: { readonly query: string };
  onResult?: unknown;
}

function serverOf({ database: namespace, host, port, socketPath }: Settings): Server {
  return socketPath ? { namespace, address: socketPath } : { namespace, address: host, port };
}

/** It is given a statement before mysql2 writes the values into it. */
const DRIVER: Driver<Connection, unknown> = {
  system: 'mysql',
  describe: (sql) => describeSql(sql, MYSQL),
  isBackground: isBackgroundSql,
  serverOf: ({ config }) => serverOf(config),
  describeResult(result: { affectedRows?: number } | undefined, operation) {
    if (Array.isArray(result)) setRows(operation, 'returned', result.length);
    else setRows(operation, 'affected', result?.affectedRows);
  },
  describeError(error: { errno?: number; sqlState?: string } | undefined, operation) {
    if (error?.sqlState !== undefined) setStatusCode(operation, error.errno);
  },
};

const PACKAGE = { package: 'mysql2', versions: ['2.3', '4'] } as const;

export const mysql2: Library = {
  name: 'mysql2',
  openTelemetry: ['mysql2'],
  modules: [
    // Later versions have moved the methods to base classes, and keep the old files for subclasses.
    ...['lib', 'lib/base'].flatMap((folder) => [
      classHook({ ...PACKAGE, commonJs: [`${folder}/connection.js`] }, undefined, hookConnection),
      classHook({ ...PACKAGE, commonJs: [`${folder}/pool.js`] }, undefined, hookPool),
    ]),
    {
      ...PACKAGE,
      commonJs: ['index.js', 'lib/create_connection.js'],
      patch(module: { exports: () => unknown }, hooks: Hooks) {
        if (typeof module.exports !== 'function') {
          hooks.wrap(module.exports, 'createConnection', () => DETACHED);
        } else module.exports = hooks.wrapped(module.exports, () => DETACHED);
      },
    },
  ],
};

function hookConnection(prototype: object, hooks: Hooks): void {
  if (!Object.hasOwn(prototype, 'query')) return;
  for (const method of ['query', 'execute']) {
    hooks.wrap(prototype, method, (self: Connection, args) => trace(hooks, self, args));
  }
  for (const method of ['connect', 'prepare', 'ping', 'changeUser', 'end']) {
    hooks.wrap(prototype, method, (_, args) => detach(hooks, args));
  }
  // For a statement that the app has prepared. Those of `execute` have their `sql`, and a span.
  hooks.wrap(prototype, 'addCommand', (self: Connection, [given]) => {
    const command = given as Command;
    if (!command.statement || command.sql !== undefined) return undefined;
    return watchCommand(hooks, command, startQuery(hooks, DRIVER, self, command.statement.query));
  });
}

function hookPool(prototype: object, hooks: Hooks): void {
  if (!Object.hasOwn(prototype, 'releaseConnection')) return;
  // It may ask for a connection again, for a call of another request that is waiting.
  hooks.wrap(prototype, 'releaseConnection', () => DETACHED);
  hooks.wrap(prototype, 'getConnection', (pool: Pool, args) => {
    if (pool._freeConnections.length > 0) return watchCheckout(hooks, args, undefined);
    const wait = PoolWait.start(hooks, serverOf(pool.config.connectionConfig));
    return watchCheckout(hooks, args, wait);
  });
}

function trace(hooks: Hooks, connection: Connection, args: unknown[]): CallWatcher {
  const [query] = args;
  const sql = typeof query === 'string' ? query : (query as Command | undefined)?.sql;
  const operation = startQuery(hooks, DRIVER, connection, sql);
  // A pool passes a command that it has made already.
  if (query instanceof EventEmitter) return watchCommand(hooks, query, operation);
  const at = typeof args[1] === 'function' ? 1 : 2;
  if (typeof args[at] === 'function') {
    args[at] = operation.endsWithCallback(args[at]);
    return operation;
  }
  return {
    threw: (error) => operation.fail(error),
    returned: (command: Command) => void watchCommand(hooks, command, operation),
  };
}

/** Without a callback, a command emits its rows. A listener of ours would swallow its errors. */
function watchCommand(hooks: Hooks, command: Command, operation: Operation): Operation {
  if (typeof command.onResult === 'function') {
    command.onResult = operation.endsWithCallback(command.onResult);
    return operation;
  }
  let rows = 0;
  let hasRows = false;
  let last: unknown;
  emitInFrame(command, hooks.tracer, operation.caller, {
    beforeEvent(_, event, detail) {
      if (event === 'fields') hasRows = detail !== undefined;
      else if (event === 'result' && hasRows) rows++;
      else if (event === 'result') last = detail;
      else if (event === 'error') operation.fail(detail);
      else if (event === 'end') {
        if (hasRows || rows > 0) setRows(operation, 'returned', rows);
        operation.end(last);
      }
    },
  });
  return operation.endsLater();
}
