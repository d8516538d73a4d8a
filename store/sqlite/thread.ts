import { parentPort, type TransferListItem, Worker, workerData } from 'node:worker_threads';
import { StartupError } from '../../service/startup-error';
import { explainShortage } from '../../service/system-errors';
import { StoreError, type StoreEvent, type StoreListener } from '../store';

interface Request {
  readonly method: string;
  readonly argument: unknown;
}

type Reply = { readonly result: unknown } | { readonly failure: string; readonly known: boolean };

/** A result that names memory to move to the caller's thread, instead of copying it. */
export interface Transferring {
  readonly transfer: TransferListItem[];
}

interface Waiter {
  resolve(result: unknown): void;
  reject(error: Error): void;
}

type Method<Target, Name extends keyof Target> = Extract<
  Target[Name],
  (argument: never) => unknown
>;

/** V8's default is 48 MB, which every busy thread would come to use. */
const HEAP_LIMITS = { maxYoungGenerationSizeMb: 12 };

/** Calls the methods of an object that lives on a worker thread. They are answered in order. */
export class Thread<Target extends { close(): void }> {
  #worker: Worker | undefined;
  readonly #waiters: Waiter[] = [];
  #closed = false;

  /**
   * The thread starts at the first call.
   * @param script a module that calls `serveThread`
   */
  constructor(
    private readonly script: string,
    private readonly options: unknown,
    private readonly listener: StoreListener | undefined,
  ) {}

  /** Starts it now, and rejects if the object cannot be made. */
  async start(): Promise<this> {
    try {
      await this.#send({ method: OPEN, argument: undefined });
    } catch (error) {
      await this.#worker?.terminate();
      throw error;
    }
    return this;
  }

  call<Name extends keyof Target & string>(
    method: Name,
    argument: Parameters<Method<Target, Name>>[0],
    transfer?: TransferListItem[],
  ): Promise<ReturnType<Method<Target, Name>>> {
    if (this.#closed) return Promise.reject(new StoreError('The store is closed.'));
    return this.#send({ method, argument }, transfer) as Promise<ReturnType<Method<Target, Name>>>;
  }

  /** Waits for the calls already made. */
  async close(): Promise<void> {
    if (this.#closed) return;
    this.#closed = true;
    if (!this.#worker) return;
    try {
      await this.#send({ method: 'close', argument: undefined });
    } finally {
      await this.#worker?.terminate();
    }
  }

  #send(request: Request, transfer?: TransferListItem[]): Promise<unknown> {
    return new Promise((resolve, reject) => {
      // A thread that has died, for instance out of memory, is replaced at the next call.
      this.#worker ??= this.#spawn();
      this.#worker.postMessage(request, transfer);
      this.#waiters.push({ resolve, reject });
    });
  }

  #spawn(): Worker {
    const worker = new Worker(this.script, {
      workerData: this.options,
      resourceLimits: HEAP_LIMITS,
    });
    let cause: Error | undefined;
    worker.on('message', (reply: Reply | { event: StoreEvent }) => {
      if ('event' in reply) return this.listener?.(reply.event);
      const waiter = this.#waiters.shift();
      if ('result' in reply) waiter?.resolve(reply.result);
      else waiter?.reject(reply.known ? new StoreError(reply.failure) : new Error(reply.failure));
    });
    worker.on('error', (error) => {
      cause = error;
    });
    worker.on('exit', () => {
      this.#worker = undefined;
      const shortage = explainShortage(cause);
      const reason = shortage ? `${shortage}.` : (cause?.message ?? 'it exited');
      const error = new Error(`The store's thread stopped: ${reason}`);
      for (const waiter of this.#waiters.splice(0)) waiter.reject(error);
    });
    return worker;
  }
}

const OPEN = 'open';

type Methods = Record<string, (argument: unknown) => unknown>;

/** The worker's side of a `Thread`. The object is made at the first call, from the options. */
export function serveThread<Options>(
  open: (options: Options, report: StoreListener) => object,
): void {
  const report: StoreListener = (event) => parentPort?.postMessage({ event });
  let target: object | undefined;
  const answer = async ({ method, argument }: Request): Promise<void> => {
    try {
      target ??= open(workerData, report);
      const result = method === OPEN ? undefined : await (target as Methods)[method](argument);
      const { transfer } = (result ?? {}) as Partial<Transferring>;
      parentPort?.postMessage({ result } satisfies Reply, transfer);
    } catch (error) {
      const failure = (error as Error).message;
      const known = error instanceof StoreError || error instanceof StartupError;
      parentPort?.postMessage({ failure, known } satisfies Reply);
    }
  };
  // One call at a time, since replies are matched to their calls by order.
  let answered = Promise.resolve();
  parentPort?.on('message', (request: Request) => {
    answered = answered.then(() => answer(request));
  });
}
