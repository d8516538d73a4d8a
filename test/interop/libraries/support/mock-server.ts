import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import { afterAll, beforeAll } from 'vitest';

type Handler = (request: IncomingMessage, body: string, response: ServerResponse) => unknown;

/** Stands in for a cloud's API, on loopback, during one test file. Gives its URL. */
export function mockServer(handle: Handler): () => string {
  const server = createServer(async (request, response) =>
    handle(request, await text(request), response),
  );
  beforeAll(async () => void (await once(server.listen(0, '127.0.0.1'), 'listening')));
  afterAll(() => server.close().closeAllConnections());
  return () => `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
}

export function sendJson(response: ServerResponse, body: unknown, status = 200): void {
  response.writeHead(status, { 'content-type': 'application/json' }).end(JSON.stringify(body));
}
