import type { IncomingMessage } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { formatWait } from '../../analysis/format';
import { parseRetryAfterMs } from '../../proto/retry-after';
import { CommandError } from '../terminal/terminal';
import type { Server } from './server';

/** Just under the longest string that Node can make. */
const MAX_JSON_BYTES = 500 * 1024 * 1024;
const MAX_SHORT_WAITS = 3;
const SHORT_WAIT_MS = 2000;

type Parameters = Record<string, string | number | undefined>;

/** The API could not read the parameter `q`. */
export class BadQuery extends CommandError {
  /** @param position counted from 0 in UTF-16 units */
  constructor(
    readonly query: string,
    readonly position: number,
    expected: string,
  ) {
    super(`Cannot read the query: expected ${expected}.`);
  }
}

/** The JSON of a route of the query API. Parameters that are undefined are left out. */
export async function getJson<Answer>(
  server: Server,
  path: string,
  parameters: Parameters = {},
): Promise<Answer> {
  const response = await openAnswer(server, path, parameters, 'application/json');
  const body = await server.bodyOf(response, MAX_JSON_BYTES);
  if (body.length > MAX_JSON_BYTES) {
    throw new CommandError(`The answer of ${server.name} is over 500 MB. Use "spanline export".`);
  }
  try {
    return JSON.parse(body.toString());
  } catch {
    throw notTheApi(server, path, 'its answer is not JSON');
  }
}

/** An answer with status 200 and this content type, whose body is still to be read. */
export async function openAnswer(
  server: Server,
  path: string,
  parameters: Parameters,
  type: string,
): Promise<IncomingMessage> {
  const query = new URLSearchParams();
  for (const [name, value] of Object.entries(parameters)) {
    if (value !== undefined) query.set(name, String(value));
  }
  const response = await ask(server, query.size > 0 ? `${path}?${query}` : path);
  const { statusCode: status = 0, headers } = response;
  if (status === 200 && headers['content-type']?.startsWith(type)) return response;

  const { msg, position, expected } = errorIn(await server.bodyOf(response));
  if (typeof position === 'number' && typeof expected === 'string') {
    throw new BadQuery(query.get('q') ?? '', position, expected);
  }
  const serverMessage = typeof msg === 'string' ? msg : '';
  if ([200, 404, 405].includes(status) && ['', 'no such route'].includes(serverMessage)) {
    throw notTheApi(server, path, status === 200 ? 'it sent something else' : `HTTP ${status}`);
  }
  throw new HttpError(server, response, serverMessage);
}

/** Sits out a rate limit that ends in a moment, or a search of many pages could never end. */
export async function ask(server: Server, path: string): Promise<IncomingMessage> {
  for (let waits = 0; ; waits++) {
    const response = await server.request(path);
    if (response.statusCode !== 429 || waits === MAX_SHORT_WAITS) return response;
    const waitMs = parseRetryAfterMs(response.headers['retry-after'], Date.now());
    if (waitMs === 0 || waitMs > SHORT_WAIT_MS) return response;
    response.destroy();
    await sleep(waitMs);
  }
}

export function notTheApi(server: Server, path: string, sign: string): CommandError {
  return new CommandError(
    `${server.name} does not serve ${path} (${sign}). ` +
      'Pass --url with port 16686 of "spanline serve" or "spanline query".',
  );
}

export function errorIn(body: Buffer): { msg?: unknown; position?: unknown; expected?: unknown } {
  try {
    return JSON.parse(body.toString()).errors[0] ?? {};
  } catch {
    return {}; // a proxy's page, say
  }
}

const MAX_REASON_LENGTH = 300;
const TOKEN_SOURCES = '--token, SPANLINE_TOKEN or SPANLINE_TOKEN_FILE';

/** The server refused the request. The message has its reason, and what to do. */
export class HttpError extends CommandError {
  readonly status: number;
  /** From `Retry-After`; 0 without it. */
  readonly retryAfterMs: number;
  /** The message without its advice, for a caller that waits by itself. */
  readonly answer: string;

  /** @param serverMessage the server's own words, if any could be read */
  constructor(server: Server, response: IncomingMessage, serverMessage: string) {
    const { statusCode: status = 0, headers } = response;
    const reason = server
      .withoutSecret(headers.location ? `go to ${headers.location}` : serverMessage)
      .trim()
      .slice(0, MAX_REASON_LENGTH)
      // Spanline's advice to any client, in place of which comes that for this one.
      .replace(/\. (Send one as a bearer|Try again in \d).*$|\.$/, '');
    const answer = `${server.name} answered HTTP ${status}${reason && `: ${reason}`}.`;
    const retryAfterMs = parseRetryAfterMs(headers['retry-after'], Date.now());
    super(`${answer} ${adviceFor(server, status, reason, retryAfterMs)}`.trim());
    [this.status, this.retryAfterMs, this.answer] = [status, retryAfterMs, answer];
  }
}

function adviceFor({ headers }: Server, status: number, reason: string, waitMs: number): string {
  if (/try again/i.test(reason)) return '';
  if (status === 429)
    return waitMs > 0 ? `Try again in ${formatWait(waitMs)}.` : 'Try again later.';
  if (status !== 401 && status !== 403) return '';
  if (reason.includes('--allowed-host')) return '';
  if (reason.includes('need a certificate')) return 'Pass --url with port 4318, --cert and --key.';
  if (headers.authorization?.startsWith('Basic')) return 'Check the password in --url.';
  return `Pass ${headers.authorization ? 'another' : 'a'} token with ${TOKEN_SOURCES}.`;
}
