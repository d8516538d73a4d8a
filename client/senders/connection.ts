import type * as http from 'node:http';
import type { Readable } from 'node:stream';
import type { ConnectionOptions } from 'node:tls';
import { VERSION } from '../process-tags';
import { isToken } from '../propagation/header-text';

export type TlsOptions = Pick<
  ConnectionOptions,
  'ca' | 'cert' | 'key' | 'passphrase' | 'servername' | 'rejectUnauthorized'
>;

export const USER_AGENT = `spanline-client/${VERSION} Node.js/${process.versions.node}`;

/** Loaded on demand, since they would add much to the load time of every program that has the tracer. */
export function httpModuleFor(url: URL): typeof http {
  return url.protocol === 'https:' ? require('node:https') : require('node:http');
}

/** Reads a response's body, and stops before the chunk that would take it past `maxBytes`. */
export async function readBody(response: Readable, maxBytes: number) {
  const chunks: Buffer[] = [];
  let bytes = 0;
  for await (const chunk of response) {
    bytes += chunk.length;
    if (bytes > maxBytes) break;
    chunks.push(chunk);
  }
  return { body: Buffer.concat(chunks), isTruncated: bytes > maxBytes };
}

export interface Credentials {
  /** With `password`, for basic authentication. */
  readonly username?: string;
  readonly password?: string;
  /** Sent as a bearer token. It wins over the two above. */
  readonly authToken?: string;
  readonly headers?: Readonly<Record<string, string>>;
  readonly tls?: TlsOptions;
}

/** Throws if a value is not valid in a header, without quoting it: it may be a secret. */
export function headersOf(credentials: Credentials): Record<string, string> {
  const { username, password, authToken, headers } = credentials;
  const all = Object.fromEntries(
    Object.entries(headers ?? {}).map(([name, value]) => [name.toLowerCase(), String(value)]),
  );
  if (authToken) all.authorization = `Bearer ${authToken}`;
  else if (username || password) {
    all.authorization = `Basic ${Buffer.from(`${username ?? ''}:${password ?? ''}`).toString('base64')}`;
  }
  for (const [name, value] of Object.entries(all)) {
    if (!isToken(name))
      throw new TypeError(
        'The name of a header for the collector has a character that HTTP does not allow.',
      );
    if (/[^\t -~\x80-\xff]/.test(value))
      throw new TypeError(
        `The header ${name} has a character that HTTP does not allow, such as a line break.`,
      );
  }
  return all;
}
