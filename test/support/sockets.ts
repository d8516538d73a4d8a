import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import {
  createServer,
  type IncomingMessage,
  type RequestListener,
  type ServerResponse,
} from 'node:http';
import type { AddressInfo } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { gunzipSync } from 'node:zlib';
import { onTestFinished } from 'vitest';
import { decodeJaegerBatch, decodeJaegerDatagram } from '../../proto/jaeger/thrift-decoder';
import { decodeOtlpProtobuf } from '../../proto/otlp/protobuf-decoder';
import type { Span } from '../../proto/span';

/** A UDP socket on loopback that decodes what it gets, for the length of a test. */
export async function udpSink(address = '127.0.0.1', wantedPort = 0) {
  const socket = createSocket({
    type: address.includes(':') ? 'udp6' : 'udp4',
    recvBufferSize: 1 << 22,
  });
  const spans: Span[] = [];
  const datagrams: Buffer[] = [];
  socket.on('message', (datagram) => {
    datagrams.push(datagram);
    spans.push(...decodeJaegerDatagram(datagram).spans);
  });
  await once(socket.bind(wantedPort, address), 'listening');
  let closed: Promise<void> | undefined;
  const close = () => {
    closed ??= new Promise<void>((resolve) => socket.close(resolve));
    return closed;
  };
  onTestFinished(close);
  return { port: socket.address().port, spans, datagrams, close };
}

/** An HTTP server on loopback, for the length of a test. */
export async function httpServer(handler: RequestListener) {
  const server = createServer(handler);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    server.close().closeAllConnections();
  });
  const { port } = server.address() as AddressInfo;
  return { server, port, url: `http://127.0.0.1:${port}` };
}

export async function sendDatagrams(port: number, ...datagrams: Uint8Array[]): Promise<void> {
  const socket = createSocket('udp4');
  for (const datagram of datagrams) {
    await new Promise((resolve) => socket.send(datagram, port, '127.0.0.1', resolve));
  }
  socket.close();
}

/** Decodes what is posted to it as Thrift or as OTLP. `answer` may take a request over. */
export function collectingHandler(answer?: (response: ServerResponse, body: Buffer) => boolean) {
  const spans: Span[] = [];
  const requests: IncomingMessage[] = [];
  const handler: RequestListener = async (request, response) => {
    requests.push(request);
    let body: Buffer = await buffer(request);
    if (answer?.(response, body)) return;
    if (request.headers['content-encoding'] === 'gzip') body = gunzipSync(body);
    const isThrift = request.headers['content-type'] === 'application/x-thrift';
    if (body.length > 0)
      spans.push(...(isThrift ? decodeJaegerBatch : decodeOtlpProtobuf)(body).spans);
    response.end();
  };
  return { spans, requests, handler };
}

export async function httpSink(answer?: Parameters<typeof collectingHandler>[0]) {
  const collecting = collectingHandler(answer);
  return { ...collecting, ...(await httpServer(collecting.handler)) };
}
