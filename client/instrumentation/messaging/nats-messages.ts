import type { Hooks } from '../hooks';
import type { Operation } from '../operation';
import { startConsuming, timestampOf } from './consumer';
import type { Destination } from './destination';
import { QUEUED_AT_HEADER, Send } from './producer';

export interface NatsHeaders extends Iterable<[string, string[]]> {
  /** Of a status, such as a heartbeat. */
  readonly code?: number;
  readonly description?: string;
  append(name: string, value: string): void;
}

export type HeadersClass = new (code?: number, description?: string) => NatsHeaders;

export interface Connection {
  readonly options?: { readonly inboxPrefix?: string };
  readonly info?: { readonly headers?: boolean; readonly max_payload?: number };
  readonly protocol?: { readonly server?: { readonly hostname?: string; readonly port?: number } };
}

export interface NatsMessage {
  readonly subject: string;
  readonly reply?: string;
  readonly headers?: NatsHeaders;
}

export interface JetStreamMessage extends NatsMessage {
  readonly redelivered: boolean;
  readonly info: {
    stream: string;
    consumer: string;
    streamSequence: number;
    timestampNanos: number;
  };
}

/** A token that is a number, or is long and has a digit, as in `orders.1042.paid`. */
const ID_TOKEN = /(?<=^|\.)(?:\d+|(?=[^.]*\d)[^.]{16,})(?=\.|$)/g;

/** Replies, and the subjects of the server's own services, such as `$JS`, `$KV` and `$SYS`. */
export function isInternal({ options }: Connection, subject: unknown): boolean {
  if (typeof subject !== 'string' || subject === '' || subject.startsWith('$')) return true;
  return (
    subject.startsWith('_INBOX.') || subject.startsWith(`${options?.inboxPrefix ?? '_INBOX'}.`)
  );
}

/** Starts the span of a method that takes a subject, data and options, and adds the headers. */
export function startPublishing(
  hooks: Hooks,
  Headers: HeadersClass,
  connection: Connection,
  args: unknown[],
  awaitsReply = false,
): Operation | undefined {
  const [subject, data, options] = args as [
    string,
    Uint8Array | string,
    { headers?: NatsHeaders }?,
  ];
  if (hooks.frame.isSuppressed || isInternal(connection, subject)) return undefined;
  const given = recordOf(options?.headers);
  const send = new Send(hooks, destinationOf(connection, subject), { headers: given, awaitsReply });
  const record = { ...send.headersFor(given), [QUEUED_AT_HEADER]: String(Date.now()) };
  const headers = new Headers(options?.headers?.code, options?.headers?.description);
  let bytes = 'NATS/1.0\r\n\r\n'.length + (options?.headers?.description?.length ?? 0) + 5;
  for (const [name, values] of Object.entries(record)) {
    for (const value of [values].flat()) {
      headers.append(name, value);
      bytes += Buffer.byteLength(`${name}: ${value}\r\n`);
    }
  }
  bytes += typeof data === 'string' ? Buffer.byteLength(data) : (data?.length ?? 0);
  // Headers count towards the server's limit. A message that they would push over it goes without.
  const { info } = connection;
  if (info?.headers && bytes <= (info.max_payload ?? 0)) args[2] = { ...options, headers };
  return send.operation;
}

export function startProcessing(
  hooks: Hooks,
  connection: Connection,
  message: NatsMessage,
  group: string | undefined,
): Operation | undefined {
  const { subject, reply } = message;
  // JetStream's deliveries and heartbeats pass through a subscription on their way to its consumers.
  if (isInternal(connection, subject) || reply?.startsWith('$JS.') || message.headers?.code)
    return undefined;
  const headers = recordOf(message.headers);
  const delivery = { headers, queuedAtMs: timestampOf(headers?.[QUEUED_AT_HEADER]?.[0]) };
  const operation = startConsuming(hooks, 'process', destinationOf(connection, subject), [
    delivery,
  ]);
  return operation.set('messaging.consumer.group.name', group);
}

export function startFromStream(
  hooks: Hooks,
  type: 'process' | 'receive',
  connection: Connection,
  { subject, headers, redelivered, info }: JetStreamMessage,
): Operation | undefined {
  if (isInternal(connection, subject)) return undefined;
  const delivery = {
    headers: recordOf(headers),
    id: `${info.stream}:${info.streamSequence}`,
    queuedAtMs: redelivered ? undefined : info.timestampNanos / 1e6,
  };
  const operation = startConsuming(hooks, type, destinationOf(connection, subject), [delivery]);
  return operation.set('messaging.consumer.group.name', info.consumer);
}

function recordOf(headers: NatsHeaders | undefined): Record<string, string[]> | undefined {
  return headers && Object.fromEntries(headers);
}

function destinationOf({ protocol }: Connection, name: string): Destination {
  const template = name.replace(ID_TOKEN, '*');
  return {
    system: 'nats',
    name,
    template: template === name ? undefined : template,
    host: protocol?.server?.hostname,
    port: protocol?.server?.port,
  };
}
