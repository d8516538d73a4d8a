import { extractMessageHeaders, injectMessageHeaders } from '../../middleware/message-headers';
import type { SpanContext } from '../../span/span-context';
import type { CallWatcher, Hooks } from '../hooks';
import type { Operation } from '../operation';
import { type Destination, startMessaging } from './destination';

/**
 * When a message could first be taken, in milliseconds since the epoch. Only for brokers that do
 * not say so themselves.
 */
export const QUEUED_AT_HEADER = 'spanline-queued-at-ms';

type MessageHeaders = object | null | undefined;

export interface SendOptions {
  /** For a call that takes a list of messages. */
  readonly count?: number;
  /** Those of the first message. Outside any trace, the span joins the one that they name. */
  readonly headers?: MessageHeaders;
  /** Makes it a client's span, so that the consumer's work counts as time that it waited for. */
  readonly awaitsReply?: boolean;
}

/** The span of one call that sends messages to one destination. */
export class Send {
  readonly operation: Operation;

  constructor(
    private readonly hooks: Hooks,
    destination: Destination,
    { count, headers, awaitsReply }: SendOptions = {},
  ) {
    const parent = headers && !hooks.hasParent ? this.#contextIn(headers) : undefined;
    const kind = awaitsReply ? 'client' : 'producer';
    this.operation = startMessaging(hooks, 'send', kind, destination, { parent });
    if (count !== 1) this.operation.set('messaging.batch.message_count', count);
  }

  /** A copy of a message's headers, with the context. One that the app has put in another trace stays there. */
  headersFor(given: MessageHeaders): Record<string, unknown> {
    const { span } = this.operation;
    const named = given && this.#contextIn(given);
    return named && named.toTraceId() !== span.ids.toTraceId()
      ? { ...given }
      : injectMessageHeaders(this.hooks.tracer, given, span);
  }

  #contextIn(headers: object): SpanContext | undefined {
    const context = extractMessageHeaders(this.hooks.tracer, headers);
    return context.isValid ? context : undefined;
  }
}

/** For one call that sends to several destinations: all of their spans end with it. */
export function endTogether(sends: readonly Send[]): CallWatcher {
  return {
    returned: (result: unknown) =>
      sends.reduce((pending, { operation }) => operation.returned(pending), result),
    threw(error) {
      for (const { operation } of sends) operation.fail(error);
    },
  };
}
