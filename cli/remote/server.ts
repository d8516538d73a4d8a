import * as http from 'node:http';
import * as https from 'node:https';
import type { TLSSocket } from 'node:tls';
import { urlToHttpOptions } from 'node:url';
import { readText } from '../../service/text-file';
import { type Pems, readPems } from '../../service/tls/pem-files';
import { headerText } from '../settings/values';
import { CommandError } from '../terminal/terminal';
import { certificateError, connectionError } from './connection-errors';
import type { ConnectionOptions } from './connection-options';

const ANSWER_TIMEOUT_MS = 60_000;
const MAX_ANSWER_BYTES = 64 * 1024;

/** The server at `--url`. Not through `fetch`, which refuses some ports and all credentials. */
export class Server {
  /** For messages: it has no credentials. */
  readonly name: string;
  /** For each request: the token, or the user and password that the URL had. */
  readonly headers: Readonly<{ authorization?: string }>;
  readonly #base: URL;
  readonly #secrets: string[];

  /** @param tls for each request, as Node's options name them */
  constructor(
    url: URL,
    token: string | undefined,
    readonly tls: Pems,
  ) {
    const { auth } = urlToHttpOptions(url);
    const basic = auth && `Basic ${Buffer.from(auth).toString('base64')}`;
    const authorization = token ? `Bearer ${token}` : basic;
    this.headers = authorization ? { authorization } : {};
    const password = decodeURIComponent(url.password);
    this.#secrets = [authorization?.split(' ')[1] ?? '', password].filter(Boolean);
    this.#base = new URL(url.origin);
    this.#base.pathname = url.pathname.replace(/(\/v1\/traces)?\/*$/, '/');
    this.name = `${url.origin}${this.#base.pathname.slice(0, -1)}`;
  }

  /** Of a path such as `/api/search`, under the server's own. It has no credentials. */
  urlOf(path: string): URL {
    return new URL(`.${path}`, this.#base);
  }

  /** With a body, it posts protobuf. Resolves when the answer's headers have come. */
  request(path: string, body?: Buffer): Promise<http.IncomingMessage> {
    const url = this.urlOf(path);
    const headers = { ...this.headers, ...(body && { 'content-type': 'application/x-protobuf' }) };
    const options = { ...this.tls, method: body ? 'POST' : 'GET', headers };
    return new Promise((resolve, reject) => {
      const request = (url.protocol === 'https:' ? https : http).request(url, options, resolve);
      const giveUp = () =>
        request.destroy(new Error(`nothing came for ${ANSWER_TIMEOUT_MS / 1000} s`));
      const timer = setTimeout(giveUp, ANSWER_TIMEOUT_MS);
      request
        .on('response', () => clearTimeout(timer))
        .on('error', (error) => {
          clearTimeout(timer);
          const isUntrusted = (request.socket as TLSSocket | null)?.authorizationError;
          reject(isUntrusted ? certificateError(this, error) : connectionError(this, error));
        })
        .end(body);
    });
  }

  /** The body of an answer. Past the bound, one more chunk is kept and the rest is left unread. */
  async bodyOf(response: http.IncomingMessage, maxBytes = MAX_ANSWER_BYTES): Promise<Buffer> {
    const chunks: Buffer[] = [];
    let size = 0;
    response.setTimeout(ANSWER_TIMEOUT_MS, () => response.destroy(new Error('it stalled')));
    try {
      for await (const chunk of response) {
        chunks.push(chunk);
        size += chunk.length;
        if (size > maxBytes) break;
      }
    } catch (error) {
      throw connectionError(this, error as Error);
    }
    return Buffer.concat(chunks);
  }

  /** For what a server has said, since a proxy may quote a request's headers. */
  withoutSecret(text: string): string {
    return this.#secrets.reduce((rest, secret) => rest.replaceAll(secret, '********'), text);
  }
}

const MAX_TOKEN_FILE_BYTES = 64 * 1024;

/** Rejects with a `CommandError` that shows no secret. An empty variable is no value. */
export async function serverOf(options: ConnectionOptions): Promise<Server> {
  const { url } = options;
  const token = await tokenOf(options.token?.trim(), process.env.SPANLINE_TOKEN_FILE?.trim());
  if (token && (url.username || url.password)) {
    throw new CommandError('A request can carry a token or a password in --url, but not both.');
  }
  return new Server(url, token, await pemsOf(options));
}

async function tokenOf(given = '', path = ''): Promise<string | undefined> {
  if (!given && !path) return undefined;
  const source = given ? '--token or SPANLINE_TOKEN' : `SPANLINE_TOKEN_FILE (${path})`;
  const token =
    given ||
    (await readText(path, MAX_TOKEN_FILE_BYTES).catch(({ message }: Error) => {
      throw new CommandError(`${source} cannot be read: ${message}.`);
    }));
  try {
    return headerText(token.trim());
  } catch (error) {
    throw new CommandError(`${source} does not hold a token. ${(error as Error).message}`);
  }
}

async function pemsOf({ ca, cert, key }: ConnectionOptions): Promise<Pems> {
  if (!ca && !cert && !key) return {};
  return readPems({
    ca: { setting: '--ca', value: ca || undefined },
    cert: { setting: '--cert', value: cert || undefined },
    key: { setting: '--key', value: key || undefined },
  }).catch(({ message }: Error) => {
    throw new CommandError(message);
  });
}
