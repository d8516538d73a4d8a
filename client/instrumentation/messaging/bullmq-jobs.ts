import type { Hooks } from '../hooks';
import type { Operation } from '../operation';
import { startConsuming } from './consumer';
import { Send } from './producer';

/*
 * A job's context travels as JSON in `opts.telemetry.metadata`, where BullMQ's own telemetry puts
 * it, so that either can read what the other has written.
 */

export interface JobOptions {
  readonly telemetry?: { readonly metadata?: string; readonly omitContext?: boolean };
  readonly repeat?: unknown;
  readonly delay?: number;
  /** When this run of a repeating job is due. */
  readonly prevMillis?: number;
}

export interface Job {
  readonly id?: string;
  readonly name: string;
  readonly queueName: string;
  readonly opts: JobOptions;
  readonly timestamp: number;
  readonly attemptsStarted?: number;
  readonly repeatJobKey?: string;
}

/** Marks a flow's parent, which waits for its children before it waits in the queue. */
const HAS_CHILDREN = 'spanline-has-children';
const MAX_METADATA_LENGTH = 64 * 1024;

export function startAdding(hooks: Hooks, queueName: string, count: number): Send {
  return new Send(hooks, { system: 'bullmq', name: queueName }, { count });
}

/** A copy of a job's options, with the context. */
export function withContext(
  send: Send,
  options: JobOptions | undefined,
  defaults: JobOptions | undefined,
  hasChildren = false,
): JobOptions | undefined {
  const { telemetry, repeat } = { ...defaults, ...options };
  if (repeat || telemetry?.omitContext || telemetry?.metadata) return options;
  const headers = send.headersFor(hasChildren ? { [HAS_CHILDREN]: 'true' } : undefined);
  return { ...options, telemetry: { ...telemetry, metadata: JSON.stringify(headers) } };
}

export function startProcessing(hooks: Hooks, job: Job): Operation {
  const { opts, attemptsStarted = 1 } = job;
  // Each run inherits the options of the one before, and would add to one trace for ever.
  const repeats = Boolean(job.repeatJobKey || opts.repeat);
  const headers = repeats ? undefined : headersIn(opts);
  const dueAtMs = Math.max(job.timestamp + (opts.delay ?? 0), opts.prevMillis ?? 0);
  const isDueKnown = attemptsStarted <= 1 && !headers?.[HAS_CHILDREN];
  const delivery = { headers, id: job.id, queuedAtMs: isDueKnown ? dueAtMs : undefined };
  return startConsuming(hooks, 'process', { system: 'bullmq', name: job.queueName }, [delivery])
    .set('messaging.bullmq.job.name', job.name)
    .set('messaging.bullmq.job.attempt', attemptsStarted)
    .set('messaging.bullmq.job.delay_ms', opts.delay || undefined);
}

function headersIn({ telemetry }: JobOptions): Record<string, unknown> | undefined {
  const text = telemetry?.metadata;
  if (!text?.startsWith?.('{') || text.length > MAX_METADATA_LENGTH) return undefined;
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
