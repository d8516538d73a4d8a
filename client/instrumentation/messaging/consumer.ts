import { incomingFrame } from '../../middleware/frames';
import { extractMessageHeaders } from '../../middleware/message-headers';
import { headerText } from '../../propagation/header-text';
import { addReferences } from '../../span/limited-record';
import { SpanContext } from '../../span/span-context';
import type { Hooks } from '../hooks';
import type { Operation } from '../operation';
import { type Destination, startMessaging } from './destination';

const MAX_LINKS = 128;
/** Of a larger batch, only so many messages are read for their contexts. */
const MAX_MESSAGES_READ = 1024;

/** One message, as it arrives. */
export interface Delivery {
  readonly headers?: object | null;
  readonly id?: string;
  /**
   * When it could first be taken, in milliseconds since the epoch: after any delay that was asked
   * for. Undefined for a redelivery, since its earlier attempts were no time in the queue.
   */
  readonly queuedAtMs?: number;
}

/**
 * Starts the span in which a handler runs (`process`), or which marks that the app has been given
 * messages that it asked for (`receive`). It is the child of their producer's span. If they have
 * several it starts a trace that links to each, and if they have none it just starts a trace.
 */
export function startConsuming(
  hooks: Hooks,
  type: 'process' | 'receive',
  destination: Destination,
  deliveries: readonly Delivery[],
): Operation {
  const producers = producersOf(hooks, deliveries);
  const parent = producers.length > 1 ? new SpanContext() : producers[0];
  const operation = startMessaging(hooks, type, 'consumer', destination, { parent });
  operation.frame = incomingFrame(operation.span);
  if (!operation.isRecording) return operation;
  if (producers.length > 1) {
    const links = producers.map((ids) => ({ childOf: false, ids }));
    addReferences(operation.span, links);
  }
  if (deliveries.length === 1) operation.set('messaging.message.id', deliveries[0].id);
  else operation.set('messaging.batch.message_count', deliveries.length);
  return operation.set('messaging.message.queue_time_ms', longestWaitMs(deliveries));
}

/** A time that a header or a broker gives as a number, as text or as bytes. */
export function timestampOf(value: unknown): number | undefined {
  const milliseconds = typeof value === 'number' ? value : Number(headerText(value));
  return milliseconds > 0 && Number.isFinite(milliseconds) ? milliseconds : undefined;
}

/** Never empty: without a producer it has one context with no ids, which may hold baggage. */
function producersOf({ tracer }: Hooks, deliveries: readonly Delivery[]): SpanContext[] {
  if (deliveries.length === 1) return [extractMessageHeaders(tracer, deliveries[0].headers)];
  const found = new Map<string, SpanContext>();
  for (const { headers } of deliveries.slice(0, MAX_MESSAGES_READ)) {
    const context = extractMessageHeaders(tracer, headers);
    if (context.isValid) found.set(context.toTraceId() + context.toSpanId(), context);
    if (found.size === MAX_LINKS) break;
  }
  return found.size > 0 ? [...found.values()] : [new SpanContext()];
}

/** Never negative, though the clock that stamped a message may be ahead of ours. */
function longestWaitMs(deliveries: readonly Delivery[]): number | undefined {
  let earliestMs = Number.POSITIVE_INFINITY;
  for (const { queuedAtMs } of deliveries) {
    if (queuedAtMs !== undefined && queuedAtMs < earliestMs) earliestMs = queuedAtMs;
  }
  return Number.isFinite(earliestMs) ? Math.max(0, Math.round(Date.now() - earliestMs)) : undefined;
}
