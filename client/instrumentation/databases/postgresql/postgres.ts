import { DETACHED, type Hooks } from '../../hooks';
import type { Library } from '../../library';
import { PoolWait } from '../connections';
import type { Server } from '../database-operation';
import { Call, type Options, type Query, serverOf } from './postgres-call';

const calls = new WeakMap<Query, Call>();

/** Version 4 assigns `connection` as one takes the query. */
function startWithConnection(query: Query, call: Call): void {
  let taken: { host?: string; port?: number; lease?: unknown } | undefined;
  Object.defineProperty(query, 'connection', {
    get: () => taken,
    set(connection) {
      taken = connection;
      if (taken?.lease) call.hasConnection = true;
      const namespace = query.handler.options?.database;
      call.start({ namespace, address: taken?.host, port: taken?.port });
    },
  });
}

interface Pool {
  stats(): { readonly waiting: number };
}

export const postgres: Library = {
  name: 'postgres',
  modules: [
    {
      package: 'postgres',
      versions: ['3.4', '5'],
      commonJs: ['cjs/src/query.js'],
      esModules: ['src/query.js'],
      bindings: ['Query'],
      patch(module: { Query: { prototype: object } }, hooks: Hooks) {
        hooks.wrap(module.Query.prototype, 'handle', (query: Query) => {
          // The library's own queries, as for the types of a new connection, cannot be cancelled.
          if (!query.executed && (query.canceller || query.handler.cancel)) {
            const call = new Call(hooks, query);
            calls.set(query, call);
            if ('connection' in query) startWithConnection(query, call);
          }
          const call = calls.get(query);
          // Only a transaction's handler awaits the query itself, to learn whether to roll back.
          if (call?.isInHandler) call.hasConnection = true;
          call?.watchOutcome();
          return undefined;
        });
      },
    },
    {
      // Version 3 writes a query's text as a connection takes it.
      package: 'postgres',
      versions: ['3.4', '4'],
      commonJs: ['cjs/src/types.js'],
      esModules: ['src/types.js'],
      bindings: ['stringify='],
      patch(module: { exports?: object }, hooks: Hooks) {
        hooks.wrap(module.exports ?? module, 'stringify', (_, args) => {
          const call = calls.get(args[0] as Query);
          if (!call) return undefined;
          const server = serverOf(args[5] as Options);
          return {
            returned: (sql: string) => call.start(server, sql),
            threw: () => call.start(server),
          };
        });
      },
    },
    {
      package: 'postgres',
      versions: ['4', '5'],
      esModules: ['src/pool.js'],
      bindings: ['Pool='],
      patch(module: { Pool: () => Pool }, hooks: Hooks) {
        const hooked = hooks.wrapped(module.Pool, (_, [options]) => ({
          returned: (pool: Pool) => hookLeases(hooks, pool, serverOf(options as Options)),
        }));
        // When Node 20 requires the package this has no effect, and queries are still traced.
        Reflect.set(module, 'Pool', hooked);
      },
    },
  ],
};

/** In version 4, `begin` and `reserve` take a connection before they make any query. */
function hookLeases(hooks: Hooks, pool: Pool, server: Server): void {
  hooks.wrap(pool, 'lease', () => {
    const wait = PoolWait.start(hooks, server);
    if (!wait) return DETACHED;
    return {
      ...DETACHED,
      // A lease joins the queue after one microtask, and leaves it at once if a connection is idle.
      returned(lease: Promise<unknown>) {
        queueMicrotask(hooks.guarded(() => pool.stats().waiting === 0 && wait.discard()));
        return wait.endsWith(lease);
      },
    };
  });
}
