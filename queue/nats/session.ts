import { type JetStreamClient, type JetStreamManager, jetstreamManager } from '@nats-io/jetstream';
import { type MsgHdrs, type NatsConnection, headers as newHeaders } from '@nats-io/transport-node';
import { Header, type Message } from '../message';

/** One connection, for as long as it lasts. */
export interface Session {
  readonly connection: NatsConnection;
  readonly manager: JetStreamManager;
  readonly client: JetStreamClient;
}

export const ANSWER_TIMEOUT_MS = 3000;

export async function sessionOf(connection: NatsConnection): Promise<Session> {
  const options = { checkAPI: false, timeout: ANSWER_TIMEOUT_MS };
  const manager = await jetstreamManager(connection, options);
  return { connection, manager, client: manager.jetstream() };
}

/** Resolves once a stream has the message. With the same `id` again, it keeps one copy. */
export async function publish(
  { client }: Session,
  subject: string,
  message: Message,
  id: string,
): Promise<void> {
  const headers = newHeaders();
  for (const [name, value] of Object.entries(message.headers)) if (value) headers.set(name, value);
  const { seq } = await client.publish(subject, message.body, { headers, msgID: id });
  // A cluster may call it a duplicate of a copy on which its nodes have not agreed yet.
  if (!seq) throw new Error('an earlier copy is not stored yet');
}

/** Takes the headers of the format, each cut to a length that no valid value has. */
export function messageFrom(body: Uint8Array, headers: MsgHdrs | undefined): Message {
  const entries = Object.values(Header).map((name) => [name, asHeader(headers?.get(name), 20)]);
  return { body, headers: Object.fromEntries(entries) };
}

export function asHeader(text = '', maxLength: number): string {
  return text.slice(0, maxLength).replace(/[^ -~]/g, '?');
}

/** The client words every request that nobody takes as if JetStream were turned off. */
export function reasonOf(error: unknown): string {
  const { name, message } = error as Error;
  if (name === 'JetStreamNotEnabled') return 'JetStream is off, or the stream has no leader';
  if (name === 'TimeoutError') return 'NATS did not answer in time';
  return message;
}
