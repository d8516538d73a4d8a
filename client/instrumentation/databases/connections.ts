import type { SpanContext } from '../../span/span-context';
import { type CallWatcher, DETACHED, type Hooks } from '../hooks';
import { mayRecord, type Server, setServer } from './database-operation';

/** For a method that opens a connection. Only its callback stays in the caller's trace. */
export function detach(hooks: Hooks, args: unknown[]): CallWatcher {
  const last = args.length - 1;
  if (typeof args[last] === 'function') args[last] = hooks.bind(args[last]);
  return DETACHED;
}

/** A call's wait for a pooled connection. It becomes a span only when it is ended. */
export class PoolWait {
  readonly #startUs: number;
  #hasEnded = false;

  /** Undefined outside a trace that records: a wait is not worth a trace of its own. */
  static start(hooks: Hooks, server: Server): PoolWait | undefined {
    const parent = hooks.tracer.activeParent();
    return parent?.isValid && mayRecord(hooks) ? new PoolWait(hooks, parent, server) : undefined;
  }

  private constructor(
    private readonly hooks: Hooks,
    private readonly parent: SpanContext,
    /** Some pools do not tell it until they have a connection. */
    public server: Server,
  ) {
    this.#startUs = parent._samplingState.nowUs();
  }

  /** Only the first call counts. It never throws. */
  end(error?: unknown): void {
    if (this.#hasEnded) return;
    this.#hasEnded = true;
    try {
      const options = { parent: this.parent, startUs: this.#startUs };
      // With `db.system.name`, service graphs would count the wait as a call to the database.
      const operation = this.hooks.startOperation('acquire connection', 'internal', options);
      setServer(operation, this.server);
      if (error) operation.fail(error);
      else operation.end();
    } catch (fault) {
      this.hooks.report(fault);
    }
  }

  /** There was no need to wait after all. */
  discard(): void {
    this.#hasEnded = true;
  }

  /** Gives the promise to return in place of the one for the connection. */
  endsWith<Connection>(connecting: PromiseLike<Connection>): PromiseLike<Connection> {
    return connecting.then(
      (connection) => {
        this.end();
        return connection;
      },
      (error) => {
        this.end(error);
        throw error;
      },
    );
  }
}

/**
 * For a pool's method that gives a connection, to an `(error, connection)` callback or as a
 * promise. A pool calls back from whichever request frees a connection, so the callback is bound.
 */
export function watchCheckout(
  hooks: Hooks,
  args: unknown[],
  wait: PoolWait | undefined,
): CallWatcher | undefined {
  const [callback] = args;
  if (typeof callback !== 'function') {
    return wait && { ...DETACHED, returned: (result: Promise<unknown>) => wait.endsWith(result) };
  }
  const { frame } = hooks;
  args[0] = function (this: unknown, ...outcome: unknown[]) {
    wait?.end(outcome[0]);
    return hooks.tracer.scopeManager.run(frame, () => Reflect.apply(callback, this, outcome));
  };
  return DETACHED;
}
