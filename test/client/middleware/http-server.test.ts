import { once } from 'node:events';
import http from 'node:http';
import https from 'node:https';
import type { AddressInfo } from 'node:net';
import { expect, it, onTestFinished } from 'vitest';
import {
  instrumentFetch,
  instrumentHttpClient,
  instrumentHttpServer,
} from '../../../client/middleware/index';
import { httpServer } from '../../support/sockets';
import { rawConnection, traced } from './traced';

function instrumented() {
  const recording = traced();
  onTestFinished(instrumentHttpServer(recording.tracer));
  return recording;
}

it('keeps the span active in the events of the request and the response', async () => {
  const { tracer, finished } = instrumented();
  const { port, server } = await httpServer((request, response) => {
    const note = (event: string) => () => tracer.activeSpan?.log({ event });
    request.on('data', note('data')).on('end', note('end'));
    request.on('end', () => response.writeHead(503).end());
    response.on('finish', note('finish'));
  });
  const socket = await rawConnection(port);
  socket.write('PUT /a HTTP/1.1\r\nhost: a\r\ncontent-length: 1\r\n\r\n');
  await once(server, 'request');
  socket.write('x');
  expect(await finished(1)).toMatchObject([
    {
      name: 'PUT',
      tags: { component: 'http', 'http.status_code': 503, error: true },
      logs: [{ event: 'data' }, { event: 'end' }, { event: 'finish' }],
    },
  ]);
});

it('finishes every pipelined request of a client that leaves', async () => {
  const { finished } = instrumented();
  let arrived = 0;
  const socket = await rawConnection((await httpServer(() => arrived++)).port);
  socket.write('GET / HTTP/1.1\r\nhost: a\r\n\r\n'.repeat(3));
  await expect.poll(() => arrived).toBe(3);
  socket.destroy();
  expect((await finished(3)).map(({ tags }) => tags['http.aborted'])).toEqual([true, true, true]);
});

it('makes one span of a request that goes through checkContinue', async () => {
  const { finished } = instrumented();
  const { server, port } = await httpServer((_, response) => response.end());
  server.on('checkContinue', (...both) => server.emit('request', ...both));
  (await rawConnection(port)).write('PUT / HTTP/1.1\r\nhost: a\r\nexpect: 100-continue\r\n\r\n');
  expect(await finished(1)).toMatchObject([{ name: 'PUT' }]);
});

it('says nothing when the app finishes the span itself', async () => {
  const { tracer, finished, errors } = instrumented();
  const { url } = await httpServer((_, response) => {
    tracer.activeSpan?.finish();
    response.end();
  });
  await (await fetch(url)).text();
  await finished(1);
  expect(errors).toEqual([]);
});

it('passes on a request event that has no request in it', () => {
  const { errors } = instrumented();
  expect(http.createServer(() => {}).emit('request')).toBe(true);
  expect(errors).toEqual([expect.stringContaining('Could not trace an incoming request')]);
});

it('traces both ends over TLS', async () => {
  const { tracer, finished } = instrumented();
  onTestFinished(instrumentHttpClient(tracer));
  // A shared key, which needs no certificate.
  const psk = Buffer.alloc(32, 1);
  const tls = { ciphers: 'PSK-AES128-GCM-SHA256', maxVersion: 'TLSv1.2' } as const;
  const server = https.createServer({ ...tls, pskCallback: () => psk }, (_, reply) => reply.end());
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  const url = `https://127.0.0.1:${(server.address() as AddressInfo).port}/a`;
  const client = { pskCallback: () => ({ psk, identity: 'test' }), checkServerIdentity() {} };
  https.get(url, { ...tls, ...(client as object) });
  const [served, call] = await finished(2);
  expect(served.parentId).toBe(call.id);
  expect(call.tags).toMatchObject({ 'http.url': url, 'http.status_code': 200 });
});

it('patches once however often it is asked, and leaves nothing behind', async () => {
  const methods = () => [http.Server.prototype.emit, http.get, https.request, fetch];
  const before = methods();
  const { tracer, finished, spans } = traced();
  const all = [instrumentHttpServer, instrumentHttpClient, instrumentFetch];
  const undos = [...all, ...all].map((instrument) => instrument(tracer));
  const { url } = await httpServer((_, response) => response.end());
  await fetch(url);
  http.get(url);
  await finished(4);
  for (const undo of [...undos, ...undos]) undo();
  expect(methods()).toEqual(before);
  expect(Object.hasOwn(http.Server.prototype, 'emit')).toBe(false);
  await (await fetch(url)).text();
  expect(spans).toHaveLength(4);
});

it("stops tracing, and keeps another library's wrapper, when undone beneath it", async () => {
  const { tracer, spans, finished } = traced();
  const { url } = await httpServer((_, response) => response.end());
  const undo = instrumentFetch(tracer);
  const ours = fetch;
  const theirs: typeof fetch = (...words) => ours(...words);
  globalThis.fetch = theirs;
  undo();
  await fetch(url);
  expect([fetch, spans]).toEqual([theirs, []]);
  onTestFinished(instrumentFetch(tracer));
  await fetch(url);
  await finished(1);
  globalThis.fetch = ours;
});
