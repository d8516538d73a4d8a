import { type Frame, NOTHING_ACTIVE } from '../../../scope-manager';
import type { Hooks } from '../../hooks';
import type { Operation } from '../../operation';
import { PoolWait } from '../connections';
import { type Driver, type Server, setRows, startQuery } from '../database-operation';
import { describeSql, isBackgroundSql } from '../sql/describe-sql';
import { POSTGRESQL } from '../sql/lexer';
import { statementOf } from '../statement';
import { describePostgresqlError, POSTGRESQL_WRITES } from './outcomes';

/*
 * A query is lazy: `handle` is called when it is first awaited, and passes it to its `handler`, the
 * pool. Its span starts when a connection takes it. If that is later, the time between is a wait.
 */

export interface Options {
  readonly database?: string;
  readonly host?: readonly string[];
  readonly port?: readonly number[];
}

type Callback = (value: unknown) => unknown;

export interface Query {
  handler: Callback & { readonly options?: Options; readonly cancel?: unknown };
  resolve: Callback;
  reject: Callback;
  cursorFn?: Callback;
  forEachFn?: Callback;
  readonly executed: boolean;
  readonly strings: readonly string[];
  /** In version 3. */
  readonly canceller?: unknown;
  /** In version 4, as are the queries of a batch. */
  readonly built?: { readonly text: string } | null;
  readonly parts?: readonly Query[];
}

interface Result extends ArrayLike<unknown> {
  readonly command?: string;
  readonly count?: number;
}

const MAX_DESCRIBED_PARTS = 32;

const DRIVER: Driver<Server, string | readonly Query[]> = {
  system: 'postgresql',
  describe(sql) {
    if (typeof sql !== 'object') return describeSql(sql, POSTGRESQL);
    const parts = sql.slice(0, MAX_DESCRIBED_PARTS);
    const texts = new Set(parts.map(({ built }) => describeSql(built?.text, POSTGRESQL).text));
    return statementOf('BATCH', undefined, [...texts].join('; '), sql.length);
  },
  isBackground: isBackgroundSql,
  serverOf: (server) => server,
  describeResult(result: Result | undefined, operation) {
    if (result?.command === 'SELECT') setRows(operation, 'returned', result.count);
    else if (POSTGRESQL_WRITES.has(result?.command)) setRows(operation, 'affected', result?.count);
  },
  describeError: describePostgresqlError,
};

export function serverOf(options: Options | undefined): Server {
  return { namespace: options?.database, address: options?.host?.[0], port: options?.port?.[0] };
}

/** One query, from when it is awaited until it settles. */
export class Call {
  readonly #caller: Frame;
  readonly #server: Server;
  #wait: PoolWait | undefined;
  #operation: Operation | undefined;
  #hasStarted = false;
  #resolve: Callback | undefined;
  /** A query of a transaction may wait for its turn, but not for the pool. */
  hasConnection = false;
  /** True while the handler is being called. */
  isInHandler = false;

  constructor(
    private readonly hooks: Hooks,
    private readonly query: Query,
  ) {
    const { handler } = query;
    this.#caller = hooks.frame;
    this.#server = serverOf(handler.options);
    query.forEachFn = hooks.bind(query.forEachFn);
    query.cursorFn = hooks.bind(query.cursorFn);
    const handled = hooks.guarded(() => {
      const isReadingFile = query.strings.length === 0 && !query.parts;
      if (this.#hasStarted || this.hasConnection || isReadingFile) return;
      this.#wait = PoolWait.start(hooks, this.#server);
    });
    // The pool may open a connection.
    query.handler = Object.assign((given: unknown) => {
      this.isInHandler = true;
      hooks.tracer.scopeManager.run(NOTHING_ACTIVE, () => handler(given));
      this.isInHandler = false;
      handled();
    }, handler);
  }

  /** A query whose text could not be written is described by its template. Never throws. */
  start(server: Server, sql = this.query.built?.text): void {
    if (this.#hasStarted) return;
    this.#hasStarted = true;
    const { hooks, query } = this;
    if (this.#wait) this.#wait.server = server;
    if (this.hasConnection) this.#wait?.discard();
    this.#wait?.end();
    this.#operation = hooks.tracer.scopeManager.run(
      this.#caller,
      hooks.guarded(() =>
        startQuery(hooks, DRIVER, server, query.parts ?? sql ?? query.strings.join('?')),
      ),
    );
    // A cursor's result counts only its last rows.
    if (this.#operation && query.cursorFn) this.#operation.describeResult = undefined;
  }

  /** In version 3, a cursor replaces both functions for each of its steps. */
  watchOutcome(): void {
    const { query } = this;
    const { resolve, reject } = query;
    if (resolve === this.#resolve) return;
    this.#resolve = (result) => {
      this.#operation?.end(result);
      return resolve.call(query, result);
    };
    query.resolve = this.#resolve;
    query.reject = (error) => {
      // It failed while it waited, or else before it could be sent.
      if (this.#wait) this.#wait.end(error);
      else this.start(this.#server);
      this.#operation?.fail(error);
      return reject.call(query, error);
    };
  }
}
