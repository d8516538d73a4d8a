import { once } from 'node:events';
import { createServer, request as send } from 'node:http';
import type { AddressInfo } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';

export type Fate =
  'pass' | 'lose the request' | 'lose the answer' | { status: number; page: string };

/**
 * Stands before a front, and decides on each statement.
 * @returns `storeUrl` by way of the proxy
 */
export async function throughProxy(
  storeUrl: string,
  fateOf: (sql: string) => Fate,
): Promise<string> {
  const url = new URL(storeUrl);
  const { hostname: host, port } = url;
  const proxy = createServer(async (request, response) => {
    const { url: path = '', method, headers } = request;
    const body = await buffer(request);
    const fate = fateOf(new URL(path, 'http://proxy').searchParams.get('query') ?? String(body));
    if (fate === 'lose the request') return void response.destroy();
    if (typeof fate === 'object') return void response.writeHead(fate.status).end(fate.page);
    send({ host, port, path, method, headers }, (answer) => {
      if (fate === 'pass')
        answer.pipe(response.writeHead(answer.statusCode ?? 502, answer.headers));
      else answer.resume().on('end', () => response.destroy());
    })
      .on('error', () => response.destroy())
      .end(body);
  });
  await once(proxy.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void proxy.close().closeAllConnections());
  url.port = String((proxy.address() as AddressInfo).port);
  return url.href;
}
