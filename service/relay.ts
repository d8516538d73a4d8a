import { request as send } from 'node:http';
import { isIPv6 } from 'node:net';
import { pipeline } from 'node:stream';
import type { RequestHandler } from 'express';
import type { ServiceContext } from './context';
import type { Port } from './ports';

const OWN_ADDRESSES: Record<string, string> = {
  '': '127.0.0.1',
  '0.0.0.0': '127.0.0.1',
  '::': '::1',
};

/** How this process reaches one of its own ports. */
export function ownUrl({ host = '', portOffset }: ServiceContext, port: Port): URL {
  const address = OWN_ADDRESSES[host] ?? host;
  return new URL(
    `http://${isIPv6(address) ? `[${address}]` : address}:${port.number + portOffset}`,
  );
}

/** Passes a request on to another port of this same process, and its answer back. */
export function relayTo({ host = '', portOffset }: ServiceContext, port: Port): RequestHandler {
  const target = { host: OWN_ADDRESSES[host] ?? host, port: port.number + portOffset };
  return (request, response) => {
    const { method, url: path, headers } = request;
    const relayed = send({ ...target, method, path, headers }, (answer) => {
      pipeline(answer, response.writeHead(answer.statusCode ?? 502, answer.headers), () => {});
    });
    relayed.on('error', () => {
      request.resume();
      if (!response.headersSent) response.status(503).set('Retry-After', '1').end();
    });
    response.on('close', () => {
      if (request.complete) return;
      // After an early refusal the rest is thrown away, or its sender would wait to be rid of it.
      request.unpipe(relayed).resume();
      relayed.destroy();
    });
    request.pipe(relayed);
  };
}
