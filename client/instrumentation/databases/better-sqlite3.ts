import { basename } from 'node:path';
import type { CallWatcher, Hooks } from '../hooks';
import type { Library, ModuleHook } from '../library';
import type { Operation } from '../operation';
import { type Driver, setRows, setStatusCode, startQuery } from './database-operation';
import { describeSql, isBackgroundSql } from './sql/describe-sql';
import { SQLITE } from './sql/lexer';

interface Database {
  readonly name: string;
}

interface PreparedStatement {
  readonly database: Database;
  readonly source: string;
}

/** By database. Its name is a native getter, too slow to call for each query. */
const namespaces = new WeakMap<Database, string>();

const DRIVER: Driver<Database, unknown> = {
  system: 'sqlite',
  describe: (sql) => describeSql(sql, SQLITE),
  isBackground: isBackgroundSql,
  serverOf(database) {
    if (!namespaces.has(database)) namespaces.set(database, basename(database.name));
    return { namespace: namespaces.get(database) };
  },
  describeError(error: { code?: unknown } | undefined, operation) {
    if (String(error?.code).startsWith('SQLITE_')) setStatusCode(operation, error?.code);
  },
};

const RESULTS: Record<string, (result: never, operation: Operation) => void> = {
  run: (info: { changes: number }, operation) => setRows(operation, 'affected', info.changes),
  get: (row: unknown, operation) => setRows(operation, 'returned', row === undefined ? 0 : 1),
  all: (rows: unknown[], operation) => setRows(operation, 'returned', rows.length),
};

const PACKAGE = { package: 'better-sqlite3', versions: ['12', '14'] } as const;

/** `transaction` and `pragma` prepare their statements without calling `Database.prepare`. */
const PREPARING_METHODS: ModuleHook = {
  ...PACKAGE,
  commonJs: ['lib/methods/transaction.js', 'lib/methods/pragma.js'],
  patch(module: { exports: () => unknown }, hooks: Hooks) {
    module.exports = hooks.wrapped(module.exports, (self: Database) => hookAddon(hooks, self));
  },
};

export const betterSqlite3: Library = {
  name: 'better-sqlite3',
  modules: [
    PREPARING_METHODS,
    {
      ...PACKAGE,
      commonJs: ['lib/methods/wrappers.js'],
      patch({ exports }: { exports: object }, hooks: Hooks) {
        hooks.wrap(exports, 'prepare', (self: Database) => hookAddon(hooks, self));
        hooks.wrap(exports, 'exec', (self: Database, [sql]) =>
          startQuery(hooks, DRIVER, self, sql),
        );
      },
    },
  ],
};

/** The addon's prototypes that are hooked. It loads only when a database is opened. */
const hooked = new WeakSet<object>();

function hookOnce(instance: object, hook: (prototype: object) => void): undefined {
  const prototype = Object.getPrototypeOf(instance);
  if (hooked.has(prototype)) return;
  hooked.add(prototype);
  hook(prototype);
}

function hookAddon(hooks: Hooks, database: Database): undefined {
  // The addon's own object is the database's only property with a symbol for its key.
  const [key] = Object.getOwnPropertySymbols(database ?? {});
  if (key === undefined) return;
  hookOnce(Reflect.get(database, key), (prototype) =>
    hooks.wrap(prototype, 'prepare', (_, [sql, owner]) => ({
      returned: (statement: object) => hookOnce(statement, (each) => hookStatements(hooks, each)),
      // A mistake in a statement shows here, before it can run.
      threw: (error) => startQuery(hooks, DRIVER, owner as Database, sql).fail(error),
    })),
  );
}

function hookStatements(hooks: Hooks, prototype: object): void {
  const start = (self: PreparedStatement) => startQuery(hooks, DRIVER, self.database, self.source);
  for (const [method, describeResult] of Object.entries(RESULTS)) {
    hooks.wrap(prototype, method, (self: PreparedStatement) => {
      const operation = start(self);
      operation.describeResult = describeResult;
      return operation;
    });
  }
  hooks.wrap(prototype, 'iterate', (self: PreparedStatement) => {
    const operation = start(self);
    return {
      threw: (error) => operation.fail(error),
      returned(iterator: object) {
        iterations.set(iterator, watchIteration(operation));
        hookOnce(iterator, (each) => {
          hooks.wrap(each, 'next', (one: object) => iterations.get(one));
          hooks.wrap(each, 'return', (one: object) => iterations.get(one));
        });
      },
    };
  });
}

const iterations = new WeakMap<object, CallWatcher>();

/** The span lasts until the last row is read, or the loop is left. */
function watchIteration(operation: Operation): CallWatcher {
  let rows = 0;
  operation.describeResult = () => setRows(operation, 'returned', rows);
  return {
    returned({ done }: IteratorResult<unknown>) {
      if (done) operation.end();
      else rows++;
    },
    threw: (error) => operation.fail(error),
  };
}
