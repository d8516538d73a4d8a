import { randomBytes, timingSafeEqual } from 'node:crypto';
import { once } from 'node:events';
import { createServer, request as send } from 'node:http';
import type { AddressInfo } from 'node:net';
import { pipeline } from 'node:stream';
import type { RequestHandler, Router } from 'express';
import { HTTP_TIMEOUTS, watchHttpConnections } from '../listen';
import type { Closable } from '../shutdown';
import { createApp } from './app';

/** The address of routes on another thread of this process. It can be sent between threads. */
export interface Relay {
  readonly port: number;
  /** Other programs on this machine can reach the port too. */
  readonly secret: string;
}

const SECRET_HEADER = 'x-spanline-relay';
const PEER_HEADER = 'x-spanline-peer';

/** Serves the routes on loopback, at a port that the system picks, to those who know the secret. */
export async function openRelay(routes: Router): Promise<Closable & { relay: Relay }> {
  const secret = randomBytes(32);
  const app = createApp().use((request, response, next) => {
    const presented = Buffer.from(request.get(SECRET_HEADER) ?? '', 'hex');
    if (presented.length !== secret.length || !timingSafeEqual(presented, secret)) {
      return void response.sendStatus(401);
    }
    response.locals.peer = request.get(PEER_HEADER);
    next();
  }, routes);
  const server = createServer(HTTP_TIMEOUTS, app);
  const { close } = watchHttpConnections(server);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address() as AddressInfo;
  return { relay: { port, secret: secret.toString('hex') }, close };
}

export function relayTarget({ port, secret }: Relay): {
  url: URL;
  headers: Record<string, string>;
} {
  return { url: new URL(`http://127.0.0.1:${port}`), headers: { [SECRET_HEADER]: secret } };
}

/** Proxies a request to the relay, and its response back. */
export function relayTo(relay: Relay): RequestHandler {
  const target = relayTarget(relay);
  return (request, response) => {
    const { method, url: path, socket } = request;
    const peer = socket.remoteAddress ?? '';
    const headers = { ...request.headers, ...target.headers, [PEER_HEADER]: peer };
    const relayed = send(target.url, { method, path, headers }, (answer) => {
      pipeline(answer, response.writeHead(answer.statusCode ?? 502, answer.headers), () => {});
    });
    relayed.on('error', () => {
      request.resume();
      if (!response.headersSent) response.status(503).set('Retry-After', '1').end();
    });
    response.on('close', () => {
      if (request.complete) return;
      // After an early rejection the rest of the body is discarded, or its sender would block.
      request.unpipe(relayed).resume();
      relayed.destroy();
    });
    request.pipe(relayed);
  };
}
