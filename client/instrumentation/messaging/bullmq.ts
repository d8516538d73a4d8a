import { newFrame, suppressedFrame } from '../../scope-manager';
import { type ClassPatch, classHook } from '../class-hook';
import { ignoreKeysUnder } from '../databases/redis/keys';
import { type CallWatcher, DETACHED, type Hooks } from '../hooks';
import type { Library, ModuleHook } from '../library';
import {
  type Job,
  type JobOptions,
  startAdding,
  startProcessing,
  withContext,
} from './bullmq-jobs';
import { endTogether, type Send } from './producer';

/** A queue, a worker or a flow producer. With `telemetry`, it makes spans of its own. */
interface Owner {
  readonly name: string;
  readonly opts?: { readonly telemetry?: unknown };
  readonly telemetry?: unknown;
  readonly jobsOpts?: JobOptions;
}

interface FlowJob {
  readonly queueName: string;
  readonly opts?: JobOptions;
  readonly children?: readonly FlowJob[];
}

/** For connections and loops. They belong to no trace, and their commands get no spans. */
const BACKGROUND: CallWatcher = { frame: suppressedFrame() };
/** A processor throws these to say that it has moved its job, which has not failed. */
const NOT_FAILURES = ['DelayedError', 'WaitingChildrenError', 'WaitingError', 'RateLimitError'];
const RATE_LIMITED = 'bullmq:rateLimitExceeded';

export const bullmq: Library = {
  name: 'bullmq',
  modules: [
    fileHook('queue-keys', 'QueueKeys', (prototype, hooks) =>
      hooks.wrap(prototype, 'getKeys', ({ prefix }: { prefix: string }, [name]) => {
        ignoreKeysUnder(`${prefix}:${name}:`);
        return undefined;
      }),
    ),
    fileHook('redis-connection', 'RedisConnection', (prototype, hooks) => {
      for (const method of ['init', 'close']) hooks.wrap(prototype, method, () => BACKGROUND);
    }),
    fileHook('queue-events', 'QueueEvents', (prototype, hooks) =>
      hooks.wrap(prototype, 'run', () => BACKGROUND),
    ),
    // Listeners are the app's code, so what they do is traced.
    fileHook('queue-base', 'QueueBase', (prototype, hooks) =>
      hooks.wrap(prototype, 'emit', () => {
        const { isSuppressed, span, context } = hooks.frame;
        return isSuppressed ? { frame: newFrame(span, context) } : undefined;
      }),
    ),
    fileHook('queue', 'Queue', hookQueue),
    fileHook('flow-producer', 'FlowProducer', hookFlowProducer),
    fileHook('worker', 'Worker', (prototype, hooks) => {
      hooks.wrap(prototype, 'run', (worker: Owner) =>
        tracesItself(worker) ? DETACHED : BACKGROUND,
      );
      hooks.wrap(prototype, 'callProcessJob', (worker: Owner, [job]) =>
        tracesItself(worker) ? undefined : traceProcessor(hooks, job as Job),
      );
    }),
  ],
};

function fileHook(file: string, name: string, patch: ClassPatch): ModuleHook {
  const files = {
    commonJs: [`dist/cjs/classes/${file}.js`],
    bundled: [`dist/esm/classes/${file}.js`],
  };
  const target = { package: 'bullmq', versions: ['5.35', '7'], ...files } as const;
  return classHook(target, name, patch);
}

function tracesItself({ opts, telemetry }: Owner): boolean {
  return Boolean(opts?.telemetry ?? telemetry);
}

function hookQueue(prototype: object, hooks: Hooks): void {
  hooks.wrap(prototype, 'add', (queue: Owner, args) => {
    if (hooks.frame.isSuppressed || tracesItself(queue)) return undefined;
    const send = startAdding(hooks, queue.name, 1);
    args[2] = withContext(send, args[2] as JobOptions | undefined, queue.jobsOpts);
    send.operation.describeResult = (job: Job, operation) =>
      operation.set('messaging.message.id', job.id).set('messaging.bullmq.job.name', job.name);
    return send.operation.suppressNested();
  });
  hooks.wrap(prototype, 'addBulk', (queue: Owner, args) => {
    const jobs = args[0] as { opts?: JobOptions }[];
    if (hooks.frame.isSuppressed || tracesItself(queue) || !Array.isArray(jobs)) return undefined;
    const send = startAdding(hooks, queue.name, jobs.length);
    args[0] = jobs.map((job) => ({ ...job, opts: withContext(send, job.opts, queue.jobsOpts) }));
    return send.operation.suppressNested();
  });
}

/** A flow gets one span for each queue that it adds jobs to. */
function hookFlowProducer(prototype: object, hooks: Hooks): void {
  function trace(producer: Owner, args: unknown[]): CallWatcher | undefined {
    const caller = hooks.frame;
    if (caller.isSuppressed || tracesItself(producer) || !args[0]) return undefined;
    const flows = [args[0]].flat() as FlowJob[];
    const sends = new Map<string, Send>();
    for (const [name, count] of countByQueue(flows))
      sends.set(name, startAdding(hooks, name, count));
    const traced = (job: FlowJob): FlowJob => ({
      ...job,
      opts: withContext(
        sends.get(job.queueName) as Send,
        job.opts,
        undefined,
        !!job.children?.length,
      ),
      children: job.children?.map(traced),
    });
    args[0] = Array.isArray(args[0]) ? flows.map(traced) : traced(flows[0]);
    return {
      ...endTogether([...sends.values()]),
      frame: suppressedFrame(caller.span, caller.context),
    };
  }
  hooks.wrap(prototype, 'add', trace);
  hooks.wrap(prototype, 'addBulk', trace);
}

function countByQueue(jobs: readonly FlowJob[], counts = new Map<string, number>()) {
  for (const { queueName, children } of jobs) {
    counts.set(queueName, (counts.get(queueName) ?? 0) + 1);
    countByQueue(children ?? [], counts);
  }
  return counts;
}

function traceProcessor(hooks: Hooks, job: Job): CallWatcher {
  const operation = startProcessing(hooks, job);
  const endIfMoved = (error: Error | undefined): void => {
    if (NOT_FAILURES.includes(error?.name ?? '') || error?.message === RATE_LIMITED)
      operation.end();
  };
  return {
    frame: operation.frame,
    returned(result: unknown) {
      // This handler comes first, and the operation's own passes the rejection on.
      if (result instanceof Promise) result.catch(hooks.guarded(endIfMoved));
      return operation.returned(result);
    },
    threw(error) {
      endIfMoved(error as Error);
      operation.fail(error);
    },
  };
}
