import { isIP, isIPv6 } from 'node:net';
import { type JetStreamClient, type JetStreamManager, jetstreamManager } from '@nats-io/jetstream';
import {
  type ConnectionOptions,
  connect,
  credsAuthenticator,
  type MsgHdrs,
  type NatsConnection,
  headers as newHeaders,
} from '@nats-io/transport-node';
import { StartupError } from '../../service/startup-error';
import { readText } from '../../service/text-file';
import type { Pems } from '../../service/tls/pem-files';
import { Header, type Message } from '../message';

export interface NatsServer {
  readonly host: string;
  readonly port: number;
  readonly isSecure: boolean;
  /** Without credentials. */
  readonly label: string;
  readonly login?: { readonly user: string; readonly pass: string } | { readonly token: string };
}

export interface NatsAccess {
  readonly servers: readonly NatsServer[];
  readonly token?: string;
  readonly credentialsFile?: string;
  /** Asked for each connection, so that files can be replaced. */
  pems(): Promise<Pems>;
}

const MAX_CREDENTIALS_BYTES = 64 * 1024;

/**
 * Tries each server once, in random order. The connection does not come back by itself: the client
 * would do that with the certificates that it had at first, and without saying why it fails.
 */
export async function connectToAny(access: NatsAccess): Promise<NatsConnection> {
  const { servers, token, credentialsFile } = access;
  const pems = await access.pems();
  const authenticator = credentialsFile ? await readCredentials(credentialsFile) : undefined;
  const commonLogin = token ? { token } : servers.find(({ login }) => login)?.login;
  const failures: string[] = [];
  for (const left = [...servers]; left.length > 0; ) {
    const [server] = left.splice(Math.floor(Math.random() * left.length), 1);
    const { host, port, isSecure, label, login = commonLogin } = server;
    // Without `host`, Node would check the certificate of an address against "localhost".
    const tls = { ...pems, host, servername: isIP(host) ? '' : host };
    try {
      return await connect({
        servers: `${isIPv6(host) ? `[${host}]` : host}:${port}`,
        name: 'spanline',
        ...login,
        authenticator,
        tls: isSecure ? tls : undefined,
        reconnect: false,
        ignoreClusterUpdates: true,
        // The client's own look-up ignores /etc/hosts.
        resolve: false,
        noAsyncTraces: true,
        timeout: 3000,
        pingInterval: 3000,
        maxPingOut: 3,
      });
    } catch (error) {
      failures.push(`${label}: ${(error as Error).message.trim()}`);
    }
  }
  throw new Error(failures.sort().join('; '));
}

export async function readCredentials(path: string): Promise<ConnectionOptions['authenticator']> {
  const text = await readText(path, MAX_CREDENTIALS_BYTES).catch(({ message }: Error) => {
    throw new StartupError(`queue.credentials (${path}) cannot be read: ${message}.`);
  });
  try {
    const authenticator = credsAuthenticator(Buffer.from(text));
    authenticator('test nonce');
    return authenticator;
  } catch {
    throw new StartupError(`queue.credentials (${path}) must hold a NATS user's JWT and seed.`);
  }
}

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
