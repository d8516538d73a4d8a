import type { IncomingMessage } from 'node:http';
import { layered } from '../layered';
import { httpModuleFor, readBody, USER_AGENT } from '../senders/connection';
import { MAX_RESPONSE_BYTES, type Query, type RequestOptions, unrefSocket } from './query';

/** One GET. It fails for any status but 200. */
export function httpGet(url: URL, { headers, tls }: RequestOptions): Query {
  return {
    // Without the password and the query, which may hold a token.
    target: url.origin + url.pathname,
    start(resolve, reject) {
      const request = httpModuleFor(url).get(url, {
        ...layered(tls),
        headers: { accept: 'application/json', 'user-agent': USER_AGENT, ...headers },
        // A connection of its own: polls are far apart, and the application's pool is not ours to use.
        agent: false,
      });
      request.on('socket', (socket) => unrefSocket(socket, url.hostname, reject));
      request.on('response', (response) => read(response).then(resolve, reject));
      request.on('error', reject);
      return () => request.destroy();
    },
  };
}

async function read(response: IncomingMessage): Promise<string> {
  if (response.statusCode !== 200)
    throw new Error(`the response has status ${response.statusCode}`);
  const { body, isTruncated } = await readBody(response, MAX_RESPONSE_BYTES);
  if (isTruncated) throw new Error(`the response is over ${MAX_RESPONSE_BYTES} bytes`);
  return body.toString();
}
