import { type CallWatcher, DETACHED, type Hooks } from '../hooks';
import type { Library, ModuleHook } from '../library';
import type { Operation } from '../operation';
import { startConsuming, timestampOf } from './consumer';
import type { Destination } from './destination';
import { QUEUED_AT_HEADER, Send } from './producer';

interface Channel {
  /** Node's socket. */
  readonly connection?: { readonly stream?: { remoteAddress?: string; remotePort?: number } };
}

interface Properties {
  readonly headers?: Readonly<Record<string, unknown>>;
  readonly messageId?: string;
  readonly correlationId?: string;
}

interface Message {
  readonly fields: { exchange: string; routingKey: string; redelivered?: boolean };
  readonly properties: Properties;
}

type Classes = Record<'Channel' | 'ConfirmChannel' | 'BaseChannel', { prototype: object }>;
type Callback = (...args: never[]) => unknown;

export const amqplib: Library = {
  name: 'amqplib',
  openTelemetry: ['amqplib'],
  modules: [
    fileHook('lib/connect.js', (exports, hooks) =>
      hooks.wrap(exports, 'connect', (_, args) => {
        args[2] = hooks.bind(args[2]);
        return DETACHED;
      }),
    ),
    // The broker's replies come in the connection's context, and the callback API passes that on.
    fileHook('lib/channel.js', ({ BaseChannel }, hooks) =>
      hooks.wrap(BaseChannel.prototype, 'sendOrEnqueue', (_, args) => {
        args[2] = hooks.bind(args[2]);
        return undefined;
      }),
    ),
    fileHook('lib/channel_model.js', (classes, hooks) => {
      hookChannels(classes, hooks);
      hooks.wrap(classes.Channel.prototype, 'get', (channel: Channel, [queue]) => ({
        returned: (result: Promise<Message | false>) =>
          result.then((message) => {
            hooks.guarded(markReceived)(hooks, channel, queue, message);
            return message;
          }),
      }));
    }),
    fileHook('lib/callback_model.js', (classes, hooks) => {
      hookChannels(classes, hooks);
      hooks.wrap(classes.Channel.prototype, 'get', (channel: Channel, args) => {
        if (typeof args[2] !== 'function') return undefined;
        args[2] = hooks.wrapped(args[2] as Callback, (_, [, message]) =>
          markReceived(hooks, channel, args[0], message as Message | false),
        );
        return undefined;
      });
    }),
  ],
};

function fileHook(file: string, patch: (exports: Classes, hooks: Hooks) => void): ModuleHook {
  return {
    package: 'amqplib',
    versions: ['0.10.3', '3'],
    commonJs: [file],
    patch: ({ exports }: { exports: Classes }, hooks: Hooks) => patch(exports, hooks),
  };
}

function hookChannels({ Channel, ConfirmChannel }: Classes, hooks: Hooks): void {
  hooks.wrap(Channel.prototype, 'publish', (channel: Channel, args) =>
    startPublishing(hooks, channel, args),
  );
  // It calls the method above, and its span lasts until the broker confirms the message.
  hooks.wrap(ConfirmChannel.prototype, 'publish', (channel: Channel, args) => {
    const operation = startPublishing(hooks, channel, args)?.suppressNested();
    if (operation) args[4] = operation.endsWithCallback(args[4] || (() => {}));
    return operation;
  });
  hooks.wrap(Channel.prototype, 'consume', (channel: Channel, args) => {
    const [queue, handler] = args;
    if (typeof handler !== 'function') return undefined;
    // The handler gets null when the broker cancels the consumer.
    args[1] = hooks.wrapped(handler as Callback, (_, [message]): CallWatcher | undefined =>
      message ? consume(hooks, 'process', channel, queue, message as Message) : undefined,
    );
    return undefined;
  });
}

function startPublishing(hooks: Hooks, channel: Channel, args: unknown[]): Operation | undefined {
  const [exchange, routingKey, , options] = args as [string, string, unknown, Properties?];
  if (hooks.frame.isSuppressed || typeof exchange !== 'string' || typeof routingKey !== 'string')
    return undefined;
  // amqplib sends inherited headers too.
  const given: Record<string, unknown> = {};
  for (const name in options?.headers) given[name] = options.headers[name];
  const send = new Send(hooks, destinationOf(channel, exchange, routingKey), { headers: given });
  const headers = send.headersFor(given);
  // A message's own timestamp is in seconds, and is the app's to set.
  headers[QUEUED_AT_HEADER] = String(Date.now() + Math.max(0, Number(given['x-delay']) || 0));
  args[3] = Object.create(options || null, { headers: { value: headers, enumerable: true } });
  return describe(send.operation, routingKey, options ?? {});
}

function markReceived(hooks: Hooks, channel: Channel, queue: unknown, message: Message | false) {
  if (message) consume(hooks, 'receive', channel, queue, message).end();
  return undefined;
}

function consume(
  hooks: Hooks,
  type: 'process' | 'receive',
  channel: Channel,
  queue: unknown,
  { fields: { exchange, routingKey, redelivered }, properties }: Message,
): Operation {
  const { headers } = properties;
  // A message that was dead-lettered has waited elsewhere, often on purpose.
  const isFirstAttempt = !redelivered && !headers?.['x-death'];
  // RabbitMQ can be set up to add the second.
  const stamp = headers?.[QUEUED_AT_HEADER] ?? headers?.timestamp_in_ms;
  const delivery = { headers, queuedAtMs: isFirstAttempt ? timestampOf(stamp) : undefined };
  const destination = destinationOf(channel, exchange, routingKey);
  const operation = startConsuming(hooks, type, destination, [delivery]);
  operation.set('messaging.destination.subscription.name', String(queue));
  return describe(operation, routingKey, properties);
}

/** The exchange, as routing keys often hold ids. The default exchange routes by a queue's name. */
function destinationOf({ connection }: Channel, exchange: string, routingKey: string): Destination {
  const name = exchange || routingKey || 'amq.default';
  return {
    system: 'rabbitmq',
    name,
    isTemporary: name.startsWith('amq.gen-') || name.startsWith('amq.rabbitmq.reply-to'),
    host: connection?.stream?.remoteAddress,
    port: connection?.stream?.remotePort,
  };
}

function describe(operation: Operation, routingKey: string, properties: Properties): Operation {
  return operation
    .set('messaging.rabbitmq.destination.routing_key', routingKey)
    .set('messaging.message.id', properties.messageId)
    .set('messaging.message.conversation_id', properties.correlationId);
}
