import { isIP, isIPv6 } from 'node:net';
import {
  type ConnectionOptions,
  connect,
  credsAuthenticator,
  type NatsConnection,
} from '@nats-io/transport-node';
import { StartupError } from '../../service/startup-error';
import { readText } from '../../service/text-file';
import type { Pems } from '../../service/tls/pem-files';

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
