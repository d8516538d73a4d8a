import { classHook } from '../../class-hook';
import { type CallWatcher, DETACHED, type Hooks } from '../../hooks';
import type { Library } from '../../library';
import type { Operation } from '../../operation';
import { detach, PoolWait, watchCheckout } from '../connections';
import { type Driver, type Server, setRows, startQuery } from '../database-operation';
import { describeSql, isBackgroundSql } from '../sql/describe-sql';
import { POSTGRESQL } from '../sql/lexer';
import { describePostgresqlError, POSTGRESQL_WRITES } from './outcomes';

interface Settings {
  readonly database?: string;
  readonly host?: string;
  readonly port?: number;
}

interface Pool {
  readonly options: Settings;
  readonly idleCount: number;
  readonly waitingCount: number;
  readonly _clients: readonly Settings[];
}

/** A query's options, or a submittable: a `Query`, a cursor or a stream. */
interface Query {
  readonly text?: unknown;
  readonly callback?: unknown;
  readonly submit?: unknown;
  readonly cursor?: Query;
  /** A row could not be parsed. */
  readonly _canceledDueToError?: unknown;
}

interface Result {
  readonly rowCount?: number | null;
  readonly rows?: readonly unknown[];
  readonly fields?: readonly unknown[];
  readonly command?: string | null;
}

function serverOf({ database, host, port }: Settings): Server {
  return { namespace: database, address: host, port };
}

const DRIVER: Driver<Settings, string | Query> = {
  system: 'postgresql',
  describe: (query) =>
    describeSql(typeof query === 'string' ? query : (query.text ?? query.cursor?.text), POSTGRESQL),
  isBackground: isBackgroundSql,
  serverOf,
  describeResult(result: Result | undefined, operation) {
    if (result?.fields?.length) setRows(operation, 'returned', result.rows?.length);
    if (POSTGRESQL_WRITES.has(result?.command)) setRows(operation, 'affected', result?.rowCount);
  },
  describeError: describePostgresqlError,
};

export const pg: Library = {
  name: 'pg',
  openTelemetry: ['pg'],
  modules: [
    classHook(
      { package: 'pg', versions: ['7.18', '9'], commonJs: ['lib/client.js'] },
      undefined,
      hookClient,
    ),
    classHook(
      { package: 'pg-pool', versions: ['2.0.10', '4'], commonJs: ['index.js'] },
      undefined,
      hookPool,
    ),
  ],
};

function hookClient(prototype: object, hooks: Hooks): void {
  hooks.wrap(prototype, 'connect', (_, args) => detach(hooks, args));
  hooks.wrap(prototype, 'query', (client: Settings, args) => trace(hooks, client, args));
}

function hookPool(prototype: object, hooks: Hooks): void {
  // It serves the calls of other requests, and may open a connection for them.
  hooks.wrap(prototype, '_pulseQueue', (pool: Pool) =>
    pool.waitingCount > 0 ? DETACHED : undefined,
  );
  hooks.wrap(prototype, 'connect', (pool: Pool, args) => {
    // Idle clients are given out on the next tick, first to the calls that came earlier.
    if (pool.idleCount > pool.waitingCount) {
      // No connection will be opened, so the call need not be detached.
      watchCheckout(hooks, args, undefined);
      return undefined;
    }
    // Only a client has read the connection string and the environment.
    const server = serverOf(pool._clients[0] ?? pool.options);
    return watchCheckout(hooks, args, PoolWait.start(hooks, server));
  });
}

function trace(hooks: Hooks, client: Settings, args: unknown[]): CallWatcher | undefined {
  const query = args[0] as (string & Query) | Query | null | undefined;
  if (query === undefined || query === null) return undefined;
  const operation = startQuery(hooks, DRIVER, client, query);
  if (typeof query.submit === 'function') return watchSubmittable(hooks, query, operation);
  const at = typeof args[2] === 'function' ? 2 : 1;
  if (typeof args[at] === 'function') {
    args[at] = operation.endsWithCallback(args[at]);
  } else if (typeof query.callback === 'function') {
    const callback = operation.endsWithCallback(query.callback);
    args[0] = Object.assign(Object.create(Object.getPrototypeOf(query)), query, { callback });
  }
  // Its `Promise` option may name another class.
  return operation.endsWithPromise();
}

interface Submission {
  readonly operation: Operation;
  readonly watcher: CallWatcher;
  rows: number;
}

/** The latest of each submittable, which can be submitted again. */
const submissions = new WeakMap<Query, Submission>();

/** The client calls these as the server's messages come. They emit the events, and call back. */
const HANDLERS: Record<string, (submission: Submission, query: Query, message: unknown) => void> = {
  handleDataRow: (submission) => submission.rows++,
  handlePortalSuspended() {},
  handleError: ({ operation }, _, error) => operation.fail(error),
  handleReadyForQuery({ operation, rows }, query) {
    setRows(operation, 'returned', rows);
    if (!query._canceledDueToError) operation.end();
  },
};

function watchSubmittable(hooks: Hooks, query: Query, operation: Operation): CallWatcher {
  const isHooked = submissions.has(query);
  submissions.set(query, { operation, watcher: { frame: operation.caller }, rows: 0 });
  for (const [name, observe] of isHooked ? [] : Object.entries(HANDLERS)) {
    if (!(name in query)) continue;
    hooks.wrap(query, name, (_, [message]) => {
      const submission = submissions.get(query) as Submission;
      observe(submission, query, message);
      return submission.watcher;
    });
  }
  return operation.endsLater();
}
