import type { IncomingMessage } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseRetryAfterMs } from '../../proto/retry-after';
import { CommandError } from '../terminal/terminal';
import { HttpError } from './http-error';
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

function errorIn(body: Buffer): { msg?: unknown; position?: unknown; expected?: unknown } {
  try {
    return JSON.parse(body.toString()).errors[0] ?? {};
  } catch {
    return {}; // a proxy's page, say
  }
}
