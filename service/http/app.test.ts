import { once } from 'node:events';
import { type AddressInfo, connect } from 'node:net';
import type { Response } from 'express';
import { expect, it, onTestFinished } from 'vitest';
import { createApp } from './app';

/** Sends the requests in one write, to a route that answers only when the test does. */
async function pipelined(count: number) {
  const started: Response[] = [];
  const server = createApp()
    .use((_request, response) => void started.push(response))
    .listen(0, '127.0.0.1');
  let received = 0;
  await once(
    server.on('request', () => received++),
    'listening',
  );
  const socket = connect((server.address() as AddressInfo).port, '127.0.0.1').on('error', () => {});
  onTestFinished(() => {
    socket.destroy();
    server.close();
  });
  socket.resume().write('GET / HTTP/1.1\r\nHost: localhost\r\n\r\n'.repeat(count));
  return { started, socket, received: () => received };
}

it('starts pipelined requests in turn, so that each that starts also closes', async () => {
  const { started, socket, received } = await pipelined(3);
  await expect.poll(received).toBe(3);
  expect(started).toHaveLength(1);
  started[0].end();
  await expect.poll(() => started.length).toBe(2);
  socket.destroy();
  await expect.poll(() => started.map(({ closed }) => closed)).toEqual([true, true]);
});

it('closes a connection on which too many requests wait', async () => {
  const { socket } = await pipelined(1026);
  await expect.poll(() => socket.destroyed).toBe(true);
});
