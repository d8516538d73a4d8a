import * as http from 'node:http';
import * as https from 'node:https';
import type { TLSSocket } from 'node:tls';
import { urlToHttpOptions } from 'node:url';
import { explainShortage } from '../../service/system-errors';
import { readText } from '../../service/text-file';
import { type Pems, readPems } from '../../service/tls/pem-files';
import { headerText } from '../settings/values';
import { CommandError, reasonOf } from '../terminal/terminal';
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

/** The request got no HTTP answer. Another may. */
export class NoAnswer extends CommandError {}

/** How OpenSSL words a server's complaint about its client's certificate. */
const CERTIFICATE_ALERT = /alert (\w+ )?certificate|alert unknown ca|alert handshake failure/;

/** The server's certificate did not pass. Asking again would not help, so it is no `NoAnswer`. */
export function certificateError(
  { name, tls }: Server,
  error: NodeJS.ErrnoException,
): CommandError {
  const subject = `The certificate of ${name}`;
  switch (error.code) {
    case 'ERR_TLS_CERT_ALTNAME_INVALID': {
      const { cert } = error as { cert?: { subjectaltname?: string } };
      const names = cert?.subjectaltname?.replace(/(DNS|IP Address):/g, '').slice(0, 300);
      return new CommandError(`${subject} is for ${names ?? 'another name'}. Use that in --url.`);
    }
    case 'CERT_HAS_EXPIRED':
    case 'CERT_NOT_YET_VALID':
      return new CommandError(
        `${subject} is out of date. Renew it, or check this machine's clock.`,
      );
    default:
      return new CommandError(
        `${subject} is not trusted: ${error.message.split(';')[0]}. ` +
          `Pass the authority that signed it with --ca${tls.ca ? ', in place of this one' : ''}.`,
      );
  }
}

export function connectionError({ name, tls }: Server, error: NodeJS.ErrnoException): CommandError {
  const { code = '', message } = error;
  const shortage = explainShortage(error);
  if (shortage) return new NoAnswer(`Cannot connect to ${name}: ${shortage}.`);
  const certificateAdvice = `Pass ${tls.cert ? 'one that it trusts' : 'one'} with --cert and --key.`;
  if (CERTIFICATE_ALERT.test(message)) {
    return new CommandError(`${name} asks for a client certificate. ${certificateAdvice}`);
  }
  let reason = reasonOf(error);
  let advice = 'Start "spanline serve", or pass its address with --url.';
  if (code.startsWith('HPE_')) reason = 'that port does not speak HTTP/1.1';
  if (code === 'EPROTO' || code === 'ERR_SSL_WRONG_VERSION_NUMBER') {
    [reason, advice] = ['that port does not speak TLS', 'Begin --url with http://.'];
  }
  // A Node server gives no reason for either: it hangs up.
  if ((code === 'ECONNRESET' || code === 'EPIPE') && message !== 'aborted') {
    if (name.startsWith('http:')) advice = 'If it uses TLS, begin --url with https://.';
    else advice = `It may want a client certificate. ${certificateAdvice}`;
  }
  return new NoAnswer(`No answer from ${name}: ${reason}. ${advice}`);
}
