import type { ClientHttp2Stream, IncomingHttpHeaders } from 'node:http2';
import type { Socket } from 'node:net';
import { layered } from '../layered';
import { percentDecode } from '../propagation/header-text';
import { readBody, USER_AGENT } from '../senders/connection';
import { MAX_RESPONSE_BYTES, type Query, type RequestOptions, unrefSocket } from './query';

/** A message follows a byte that says whether it is compressed, and its length in four. */
const PREFIX_BYTES = 5;

export interface GrpcMethod {
  readonly path: string;
  readonly request: Uint8Array;
  /** Gives the response as the JSON that an HTTP route would send. */
  decode(response: Uint8Array): object;
}

/** One unary call, straight over HTTP/2: a gRPC library would be installed with every application. */
export function grpcCall(url: URL, method: GrpcMethod, { headers, tls }: RequestOptions): Query {
  return {
    target: `${url.origin} (gRPC)`,
    start(resolve, reject) {
      const http2: typeof import('node:http2') = require('node:http2');
      const socket = connect(url, tls).on('error', reject);
      unrefSocket(socket, url.hostname, reject);
      const session = http2.connect(url.origin, { createConnection: () => socket });
      session.on('error', reject);
      const call = async (): Promise<string> => {
        const stream = session.request({
          'user-agent': USER_AGENT,
          ...headers,
          ':method': 'POST',
          ':path': method.path,
          'content-type': 'application/grpc',
          te: 'trailers',
        });
        const prefix = Buffer.alloc(PREFIX_BYTES);
        prefix.writeUInt32BE(method.request.length, 1);
        stream.on('error', reject).end(Buffer.concat([prefix, method.request]));
        return JSON.stringify(method.decode(await read(stream)));
      };
      call().then(resolve, reject);
      return () => {
        session.destroy();
        socket.destroy();
      };
    },
  };
}

function connect(url: URL, tlsOptions: RequestOptions['tls']): Socket {
  const net: typeof import('node:net') = require('node:net');
  const host = url.hostname.replace(/^\[|\]$/g, '');
  if (url.protocol === 'http:') return net.connect(Number(url.port) || 80, host);
  const tls: typeof import('node:tls') = require('node:tls');
  return tls.connect({
    ...layered({ servername: net.isIP(host) ? undefined : host }, tlsOptions),
    host,
    port: Number(url.port) || 443,
    ALPNProtocols: ['h2'],
  });
}

async function read(stream: ClientHttp2Stream): Promise<Buffer> {
  // A call that fails at once has its status in the headers, and any other in the trailers.
  const metadata: IncomingHttpHeaders = {};
  for (const event of ['response', 'trailers'])
    stream.on(event, (headers) => Object.assign(metadata, headers));
  const { body, isTruncated } = await readBody(stream, MAX_RESPONSE_BYTES);
  if (isTruncated) throw new Error(`the response is over ${MAX_RESPONSE_BYTES} bytes`);
  const { 'grpc-status': status, 'grpc-message': message = '' } = metadata;
  if (status === undefined) throw new Error('the response is not gRPC');
  if (status !== '0')
    throw new Error(`the call has status ${status} ${percentDecode(String(message))}`.trimEnd());
  const length = body.length - PREFIX_BYTES;
  if (length < 0 || body[0] !== 0 || body.readUInt32BE(1) !== length)
    throw new Error('the response is not one uncompressed message');
  return body.subarray(PREFIX_BYTES);
}
